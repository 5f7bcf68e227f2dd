//! What the tests share.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// A path inside the folder of other people's tapes.
pub fn corpus(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("PRESSPLAY_CORPUS").expect("PRESSPLAY_CORPUS is set")).join(path)
}

pub fn pressplay() -> Command {
    Command::new(env!("CARGO_BIN_EXE_pressplay"))
}

/// A finished `decode --json`. Its folder lasts as long as it does.
pub struct Run {
    pub code: i32,
    pub events: Vec<Value>,
    pub stderr: String,
    pub folder: tempfile::TempDir,
}

pub fn decode(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let mut command = pressplay();
    let output = command
        .args(["decode", "--json", "-o"])
        .arg(folder.path())
        .args(arguments)
        .output()
        .unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    Run {
        code: output.status.code().expect("an exit code"),
        events: lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        folder,
    }
}

impl Run {
    pub fn all(&self, event: &str) -> Vec<&Value> {
        self.events.iter().filter(|line| line["event"] == event).collect()
    }

    /// The bytes of each file on disk, load address included.
    pub fn contents(&self) -> Vec<Vec<u8>> {
        let read = |file: &Value| std::fs::read(file["path"].as_str().unwrap()).unwrap();
        self.all("file").into_iter().map(read).collect()
    }
}
