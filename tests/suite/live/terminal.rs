//! The monitor in a real terminal.

use std::process::Command;

use super::{tape, wait_until};

/// A private tmux server with one window.
struct Tmux(tempfile::TempDir);

impl Tmux {
    fn run(&self, arguments: &[&str]) -> String {
        let output = Command::new("tmux")
            .args(["-u", "-f", "/dev/null", "-S"])
            .arg(self.0.path().join("socket"))
            .args(arguments)
            .current_dir(self.0.path())
            .output()
            .expect("tmux is installed");
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    fn wait_for(&self, text: &str) -> String {
        let screen = || self.run(&["capture-pane", "-p"]);
        wait_until(&format!("the screen shows `{text}`"), || screen().contains(text));
        screen()
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.run(&["kill-server"]);
    }
}

#[test]
#[ignore = "needs tmux"]
fn every_way_out_restores_the_terminal_and_keeps_the_half_read_block() {
    const SCRIPT: &str = r#"before=$(stty -g)
        sh -c 'echo $$ >pid; exec "$0" decode --realtime tape.wav' "$0"
        code=$?
        [ "$(stty -g)" = "$before" ] && echo "restored, exit $code"
        read -r _"#;
    let leave_by = |way: &str| {
        let tmux = Tmux(tempfile::tempdir().unwrap());
        tape(tmux.0.path(), "tape.wav", "rasterload", 30_000);
        let pressplay = env!("CARGO_BIN_EXE_pressplay");
        tmux.run(&["new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", SCRIPT, pressplay]);
        tmux.wait_for("of 30000 bytes");
        tmux.run(&["resize-window", "-x", "120", "-y", "40"]);
        tmux.wait_for(&"─".repeat(100));
        match way {
            "q" | "C-c" => tmux.run(&["send-keys", way]),
            signal => {
                let pid = std::fs::read_to_string(tmux.0.path().join("pid")).unwrap();
                tmux.run(&["run-shell", &format!("kill -{signal} {}", pid.trim())])
            }
        };
        let screen = tmux.wait_for("restored, exit 1");
        assert!(screen.contains("damaged") && !screen.contains("Pulse lengths"), "{screen}");
        assert_eq!(tmux.run(&["display", "-p", "#{alternate_on} #{cursor_flag}"]), "0 1\n");
    };
    std::thread::scope(|scope| {
        for way in ["q", "C-c", "TERM", "HUP"] {
            scope.spawn(move || leave_by(way));
        }
    });
}
