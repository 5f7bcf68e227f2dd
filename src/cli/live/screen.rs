//! Takes over the terminal, and gives it back on every way out.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEventKind, KeyModifiers};
use ratatui::crossterm::{cursor, execute, terminal};
use ratatui::{Frame, Terminal};

static TAKEN: AtomicBool = AtomicBool::new(false);

/// Its own `Drop` would panic on a terminal that has hung up.
pub struct Screen(ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>);

impl Screen {
    /// `None` unless standard output is a capable terminal. Ctrl-C arrives in `on_key` as `q`.
    pub fn take(on_key: impl Fn(char) + Send + 'static) -> Option<Self> {
        if !io::stdout().is_terminal() || std::env::var_os("TERM").is_some_and(|it| it == "dumb") {
            return None;
        }
        let terminal = Terminal::new(CrosstermBackend::new(BufWriter::new(io::stdout()))).ok()?;
        let screen = Self(ManuallyDrop::new(terminal));
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            restore();
            report(panic);
        }));
        TAKEN.store(true, SeqCst);
        if !in_background() && terminal::enable_raw_mode().is_ok() {
            // Never joined: crossterm does not return from a terminal that has hung up.
            thread::spawn(move || read_keys(on_key));
        }
        let clear = terminal::Clear(terminal::ClearType::All);
        execute!(io::stdout(), terminal::EnterAlternateScreen, clear).ok()?;
        Some(screen)
    }

    /// Says whether the terminal is still ours.
    pub fn draw(&mut self, render: impl FnOnce(&mut Frame)) -> bool {
        let _no_restoring_meanwhile = io::stdout().lock();
        TAKEN.load(SeqCst) && self.0.draw(render).is_ok()
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

pub fn restore() {
    if TAKEN.swap(false, SeqCst) {
        let _ = terminal::disable_raw_mode();
        let _ = execute!(io::stdout().lock(), terminal::LeaveAlternateScreen, cursor::Show);
    }
}

fn read_keys(on_key: impl Fn(char)) -> io::Result<()> {
    while TAKEN.load(SeqCst) {
        if event::poll(Duration::from_millis(200))?
            && let Event::Key(key) = event::read()?
            && key.kind == KeyEventKind::Press
            && let KeyCode::Char(letter) = key.code
        {
            let interrupt = letter == 'c' && key.modifiers.contains(KeyModifiers::CONTROL);
            on_key(if interrupt { 'q' } else { letter.to_ascii_lowercase() });
        }
    }
    Ok(())
}

/// A background job that asks for the keyboard is suspended, and would miss the tape. Linux tells
/// which process group has the terminal; elsewhere we assume that it is ours.
fn in_background() -> bool {
    if !cfg!(target_os = "linux") {
        return false;
    }
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<_> = stat.rsplit(')').next().unwrap_or_default().split_whitespace().collect();
    matches!(fields[..], [_, _, ours, _, _, foreground, ..] if foreground != ours && foreground != "-1")
}
