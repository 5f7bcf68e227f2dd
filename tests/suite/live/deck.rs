//! A sound card for one test: a private PulseAudio server whose input hears its own output.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use super::wait_until;

pub const RATE: u32 = 48_000;

/// A process that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Deck {
    pub server: Process,
    folder: tempfile::TempDir,
}

impl Deck {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("socket");
        let server = Command::new("pulseaudio")
            .args(["-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm"])
            .args(["--use-pid-file=no", "--resample-method=speex-float-5", "-L"])
            .arg(format!("module-null-sink sink_name=deck rate={RATE} channels=2 norewinds=1"))
            .arg("-L")
            .arg(format!(
                "module-native-protocol-unix socket={} auth-anonymous=1",
                socket.display()
            ))
            .envs([("HOME", folder.path()), ("XDG_RUNTIME_DIR", folder.path())])
            .stderr(Stdio::null())
            .spawn()
            .expect("pulseaudio is installed");
        let deck = Self { server: Process(server), folder };
        fs::write(deck.path("asound.conf"), "pcm.!default { type pulse }\n").unwrap();
        // Shared memory is a file, which a test's limit on file size would break.
        let client = "autospawn = no\nenable-shm = no\nenable-memfd = no\n";
        fs::write(deck.path("client.conf"), client).unwrap();
        wait_until("the sound server answers", || {
            let mut pactl = deck.command("pactl");
            pactl.args(["set-default-source", "deck.monitor"]).output().unwrap().status.success()
        });
        deck
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A command to which this is the only sound card.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env("PULSE_SERVER", format!("unix:{}", self.path("socket").display()))
            .env("ALSA_CONFIG_PATH", self.path("asound.conf"))
            .env("PULSE_CLIENTCONFIG", self.path("client.conf"))
            .env("HOME", self.folder())
            .current_dir(self.folder());
        command
    }

    pub fn pressplay(&self) -> Command {
        self.command(env!("CARGO_BIN_EXE_pressplay"))
    }

    /// `listen --json` after the shell's `setup`, printing into the files `events` and `stderr`.
    pub fn listener(&self, setup: &str, flags: &str) -> Command {
        let mut command = self.command("sh");
        command
            .args(["-c", &format!("{setup}\nexec \"$0\" listen --json -o out {flags}")])
            .arg(env!("CARGO_BIN_EXE_pressplay"))
            .stdout(File::create(self.path("events")).unwrap())
            .stderr(File::create(self.path("stderr")).unwrap());
        command
    }

    /// Returns once the audio flows.
    pub fn start(&self, listener: &mut Command) -> Process {
        let listener = Process(listener.spawn().unwrap());
        self.record_for(0.2);
        listener
    }

    pub fn listen(&self, flags: &str) -> Process {
        self.start(&mut self.listener("", flags))
    }

    pub fn start_playing(&self, wav: &Path) -> Process {
        Process(
            self.command("paplay")
                .arg("--device=deck")
                .arg(wav)
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    pub fn play(&self, wav: &Path) {
        assert_eq!(self.start_playing(wav).exit_code(), Some(0));
    }

    pub fn recording(&self) -> PathBuf {
        self.path("out/recording.wav")
    }

    pub fn recorded_seconds(&self) -> f64 {
        let frames = hound::WavReader::open(self.recording()).map_or(0, |wav| wav.duration());
        f64::from(frames) / f64::from(RATE)
    }

    pub fn record_for(&self, seconds: f64) {
        let enough = self.recorded_seconds() + seconds;
        wait_until("the recording grows", || self.recorded_seconds() >= enough);
    }

    /// The listener's events of one kind so far.
    pub fn events(&self, kind: &str) -> Vec<Value> {
        let text = self.text("events");
        let events = text.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        events.filter(|event| event["event"] == kind).collect()
    }

    pub fn files(&self) -> Vec<Vec<u8>> {
        let read = |file: &Value| fs::read(self.path(file["path"].as_str().unwrap())).unwrap();
        self.events("file").iter().map(read).collect()
    }
}
