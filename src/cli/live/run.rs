//! One decode at tape speed. Watching, saving and showing each have a thread, so that none of them
//! waits for another, and a crash in any leaves the recording running.

use std::thread;
use std::time::Duration;

use pressplay::{Event, Events, Seconds};

use super::deck::Deck;
use super::display::{Display, Shared};
use super::monitor::Monitor;
use super::quit::Quit;
use crate::exit::{Exit, fail};
use crate::session::Session;

const CRASHED: &str = "decoding has stopped on an internal error";

pub struct Run {
    pub deck: Deck,
    pub quit: Quit,
    pub json: bool,
    pub stop_after_silence: Option<Seconds>,
}

impl Run {
    pub fn watch(self, events: Events, monitor: Monitor, mut session: Session) -> Exit {
        let monitor = Shared::new(monitor);
        let display = Display::start(&monitor, &self.quit, self.json);
        if display.full_screen {
            session.hold();
        }
        let (unsaved, to_save) = crossbeam_channel::unbounded();
        let (watched, saved) = (monitor.clone(), monitor.clone());
        let watcher = thread::spawn(move || {
            for event in events {
                watched.lock().take(&event);
                let _ = unsaved.send(event);
            }
        });
        let saver = thread::spawn(move || {
            for event in to_save {
                session.feed(&event);
                if session.output_failed() && !matches!(event, Event::End(_)) {
                    saved.lock().output_trouble = session.trouble().map(str::to_owned);
                }
            }
            session
        });

        while !watcher.is_finished() || self.deck.is_recording() {
            thread::sleep(Duration::from_millis(50));
            let (trouble, mut monitor) = (self.deck.trouble(), monitor.lock());
            let crashed = (watcher.is_finished() || saver.is_finished()) && !monitor.ended;
            monitor.deck_trouble = trouble.or_else(|| {
                let goes_on = crashed && self.deck.is_recording();
                goes_on.then(|| format!("{CRASHED}; the recording goes on until Ctrl-C"))
            });
            let tape_ended = self.stop_after_silence.is_some_and(|limit| {
                monitor.tape.meter().silence_since_tape().is_some_and(|silence| silence >= limit.0)
            });
            // A tape may not survive another playing, so a failed output never stops a card.
            let pointless = self.deck.is_file() && monitor.output_trouble.is_some();
            if self.quit.is_requested() || tape_ended || pointless {
                monitor.finishing = true;
                self.deck.stop();
            }
        }

        let (recording, recorded) = self.deck.finish();
        let session = saver.join();
        drop(display);
        let Ok(mut session) = session else { return fail(CRASHED) };
        if !monitor.lock().ended {
            session.fail(CRASHED);
        }
        if let Err(error) = recorded {
            session.fail(error);
        }
        session.finish(recording.as_deref())
    }
}
