//! Each system's ways of asking a program to end, as one flag.
//!
//! Where a handler cannot be set, the request keeps its usual effect, which is no reason to give up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The exit code of a run that is ended by force.
pub const INTERRUPTED: i32 = 130;

static IS_SAVED: AtomicBool = AtomicBool::new(false);

/// What Ctrl-C does when the flag is up already.
#[derive(Clone, Copy, PartialEq)]
pub enum Repeat {
    EndsProgram,
    RaisesAgain,
}

/// From now on, a console that is closed need not wait for the program.
pub fn nothing_is_left_to_save() {
    IS_SAVED.store(true, Relaxed);
}

/// Raises `flag` on Ctrl-C, SIGTERM, SIGQUIT and the closing of the terminal.
#[cfg(unix)]
pub fn raise(flag: &Arc<AtomicBool>, repeat: Repeat) {
    use std::io::{IsTerminal, stderr, stdout};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
    use signal_hook::flag::{register, register_conditional_default};

    for signal in [SIGINT, SIGTERM, SIGQUIT] {
        if repeat == Repeat::EndsProgram {
            let _ = register_conditional_default(signal, flag.clone());
        }
        let _ = register(signal, flag.clone());
    }
    // Under `nohup` neither is a terminal, and the hang-up has to stay ignored.
    if stdout().is_terminal() || stderr().is_terminal() {
        let _ = register(SIGHUP, flag.clone());
    }
    // A limit on file size then fails the write, as a full disk does.
    let _ = register(SIGXFSZ, Arc::default());
}

/// Raises `flag` on Ctrl-C, Ctrl-Break and the closing of the console, after which Windows waits
/// five seconds.
#[cfg(windows)]
pub fn raise(flag: &Arc<AtomicBool>, repeat: Repeat) {
    use std::time::Duration;
    use std::{future, process, thread};

    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};

    let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_all().build() else {
        return;
    };
    let handlers = runtime.block_on(async { (ctrl_c(), ctrl_break(), ctrl_close()) });
    let (Ok(mut interrupted), Ok(mut broken), Ok(mut closed)) = handlers else { return };
    let flag = flag.clone();
    thread::spawn(move || {
        runtime.block_on(future::poll_fn(|task| {
            while interrupted.poll_recv(task).is_ready() || broken.poll_recv(task).is_ready() {
                if flag.swap(true, Relaxed) && repeat == Repeat::EndsProgram {
                    process::exit(INTERRUPTED);
                }
            }
            closed.poll_recv(task)
        }));
        flag.store(true, Relaxed);
        while !IS_SAVED.load(Relaxed) {
            thread::sleep(Duration::from_millis(20));
        }
        process::exit(0)
    });
}
