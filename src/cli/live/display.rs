//! Shows a run from a thread of its own, so that a slow terminal holds up nothing.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender};
use ratatui::Frame;

use super::quit::Quit;
use super::screen::Screen;
use crate::exit::warn;

const FRAME: Duration = Duration::from_millis(100);
/// A remark is made again only if it has not applied for so long.
const FORGOTTEN: Duration = Duration::from_secs(30);

pub trait View: Clone + Send + 'static {
    fn draw(&self, frame: &mut Frame);

    /// What to say where there is no screen to draw on.
    fn remarks(&self) -> Vec<String>;

    fn press(&mut self, _key: char) {}
}

#[derive(Clone)]
pub struct Shared<V>(Arc<Mutex<V>>);

impl<V> Shared<V> {
    pub fn new(view: V) -> Self {
        Self(Arc::new(Mutex::new(view)))
    }

    pub fn lock(&self) -> MutexGuard<'_, V> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Dropping it gives the terminal back.
pub struct Display {
    running: Option<(Sender<()>, JoinHandle<()>)>,
    pub full_screen: bool,
}

impl Display {
    /// Full screen on a terminal unless `plain`, and otherwise remarks on standard error.
    pub fn start<V: View>(view: &Shared<V>, quit: &Quit, plain: bool) -> Self {
        let (view, keyed, quit) = (view.clone(), view.clone(), quit.clone());
        let on_key = move |key| if key == 'q' { quit.ask() } else { keyed.lock().press(key) };
        let mut screen = if plain { None } else { Screen::take(on_key) };
        let full_screen = screen.is_some();
        let (running, ended) = crossbeam_channel::bounded(0);
        let thread = thread::spawn(move || {
            let mut said = HashMap::new();
            loop {
                // A copy, so that nobody waits for the lock while the terminal is written to.
                let view = view.lock().clone();
                screen.take_if(|screen| !screen.draw(|frame| view.draw(frame)));
                if screen.is_none() {
                    for remark in view.remarks() {
                        let last = said.insert(remark.clone(), Instant::now());
                        if last.is_none_or(|last| last.elapsed() > FORGOTTEN) {
                            warn(remark);
                        }
                    }
                }
                if ended.recv_timeout(FRAME) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
            }
        });
        Self { running: Some((running, thread)), full_screen }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.running.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}

/// The screen as a terminal of this size would show it.
#[cfg(test)]
pub fn rendered(view: &impl View, width: u16, height: u16) -> String {
    let backend = ratatui::backend::TestBackend::new(width, height);
    let mut terminal = ratatui::Terminal::new(backend).unwrap();
    terminal.draw(|frame| view.draw(frame)).unwrap();
    let rows = terminal.backend().buffer().content().chunks(width.max(1).into());
    rows.flat_map(|row| row.iter().map(|cell| cell.symbol()).chain(["\n"])).collect()
}
