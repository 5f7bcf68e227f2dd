//! Audio that pressplay cannot decode itself, through ffmpeg if that is on the PATH.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use super::bytes::Bytes;
use super::signature::Kind;
use super::{Stream, foreign, wav};
use crate::error::{Error, Result};

/// Only containers that hold their own audio. A playlist would have ffmpeg open other files and
/// addresses, and its search for MP3 frames finds some in any noise.
const CONTAINERS: &str = "ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dv,eac3,flac,flv,iff,ircam,\
    matroska,mlp,mov,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,rm,shn,sox,tak,truehd,tta,\
    voc,w64,wav,wtv,wv";

/// Tries the file at `path`, which pressplay has refused with `refusal`.
pub(super) fn open(path: &Path, refusal: String) -> Result<Stream> {
    // A pipe cannot be read twice, and opening it again could wait for ever.
    if !path.is_file() {
        return Err(Error::Unsupported(refusal));
    }
    let mut bytes = Bytes::open(path)?;
    let length = bytes.length();
    let head = bytes.peek(foreign::HEAD_BYTES)?;
    let (may_be_audio, is_audio) = match Kind::of(head) {
        Kind::Tap | Kind::Dmp | Kind::Csw | Kind::Zip | Kind::Gzip => (false, false),
        Kind::Unknown => (foreign::recognise(head, length).is_none(), foreign::is_audio(head)),
        _ => (true, true),
    };
    let Some(ffmpeg) = (may_be_audio || is_audio).then(|| Ffmpeg::start(path).ok()).flatten()
    else {
        return Err(Error::Unsupported(refusal));
    };
    match wav::open(Bytes::from_reader(ffmpeg)) {
        Ok(input) => Ok(Stream::Audio(input)),
        Err(Error::Read(failure)) if is_audio => {
            Err(Error::Unsupported(format!("{refusal} (that was tried, and {failure})")))
        }
        Err(_) => Err(Error::Unsupported(refusal)),
    }
}

/// Reads as a WAV, and ends with an error if ffmpeg does.
struct Ffmpeg {
    child: Child,
    /// A file, since a pipe that nobody empties would stall ffmpeg.
    messages: File,
}

impl Ffmpeg {
    fn start(path: &Path) -> io::Result<Self> {
        // Without the prefix, a name could pass for an option or an address.
        let mut input = OsString::from("file:");
        input.push(path);
        let messages = tempfile::tempfile()?;
        let mut command = Command::new("ffmpeg");
        command
            .args(["-nostdin", "-v", "error", "-protocol_whitelist", "file"])
            .args(["-format_whitelist", CONTAINERS, "-i"])
            .arg(input)
            .args(["-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(messages.try_clone()?);
        keep_from_ctrl_c(&mut command);
        Ok(Self { child: command.spawn()?, messages })
    }

    fn first_message(&mut self) -> Option<String> {
        self.messages.rewind().ok()?;
        BufReader::new(&self.messages).lines().next()?.ok()
    }
}

/// Ctrl-C finishes a run cleanly, which it would not if ffmpeg failed first.
#[cfg_attr(not(any(unix, windows)), expect(unused_variables))]
fn keep_from_ctrl_c(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NEW_PROCESS_GROUP);
    }
}

impl Read for Ffmpeg {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.child.stdout.as_mut().map_or(Ok(0), |wav| wav.read(out))?;
        if count > 0 || out.is_empty() {
            return Ok(count);
        }
        let status = self.child.wait()?;
        if status.success() {
            return Ok(0);
        }
        let reason = self.first_message().unwrap_or_else(|| status.to_string());
        Err(io::Error::other(format!("ffmpeg failed: {reason}")))
    }
}

impl Drop for Ffmpeg {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
