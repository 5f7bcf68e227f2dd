//! The library as a WebAssembly module. The page's worker sends it requests, and it answers with
//! messages; `web/src/protocol.ts` has the other side of both.

#![deny(unsafe_code)]

mod deck;
mod host;
mod message;
mod results;
mod retry;
mod shelf;
mod words;

use std::cell::RefCell;
use std::panic;
use std::sync::Once;

use pressplay::{Decoder, Error, Event, Result, Steps};
use serde::Deserialize;

use deck::Deck;
use message::Message;
use results::Results;
use retry::Retry;
use shelf::{Shelf, Take, Upload};

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Request {
    List {
        upload: Upload,
    },
    Decode {
        takes: Vec<Take>,
        retry: Retry,
    },
    /// Loads a TAP on an emulated C64, which is slow and so comes after its files.
    Boot {
        take: Take,
    },
    Step,
    Listen {
        name: String,
        rate: u32,
        channels: usize,
    },
    /// Comes with interleaved samples.
    Hear,
    ForgetBest,
    Show,
    Stop,
}

enum Job {
    Recording(Box<Steps>, Results),
    Deck(Box<Deck>, Results),
    Boot(Box<Steps>),
}

#[derive(Default)]
struct Shell {
    shelf: Shelf,
    running: Option<Job>,
}

thread_local! {
    static SHELL: RefCell<Shell> = RefCell::default();
}

/// Serves one request, and says whether a tape is still being read.
fn serve(request: &[u8], samples: &[f32]) -> bool {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        // Without it, the page would learn only that the module has trapped.
        panic::set_hook(Box::new(|panic| Message::Crashed { message: &panic.to_string() }.send()));
    });
    SHELL.with_borrow_mut(|shell| {
        let request = serde_json::from_slice(request);
        let request = request.map_err(|error| Error::Invalid(format!("a bad request: {error}")));
        if let Err(error) = request.and_then(|request| shell.serve(request, samples)) {
            Message::Refused { message: &error.to_string() }.send();
        }
        shell.running.is_some()
    })
}

impl Shell {
    fn serve(&mut self, request: Request, samples: &[f32]) -> Result<()> {
        match (request, &mut self.running) {
            (Request::List { upload }, _) => {
                let names = self.shelf.tapes(upload)?.iter().map(|tape| tape.name()).collect();
                Message::Tapes { names }.send();
            }
            (Request::Decode { takes, retry }, _) => self.decode(takes, &retry)?,
            (Request::Boot { take }, _) => {
                let source = self.shelf.open(&take)?;
                let steps = Decoder::new().with_boot_check().decode_here(source);
                self.running = Some(Job::Boot(Box::new(steps)));
            }
            (Request::Listen { name, rate, channels }, _) => {
                let deck = Box::new(Deck::new(rate, channels)?);
                self.running = Some(Job::Deck(deck, Results::new(vec![name], None, false)));
            }
            (Request::Step, Some(Job::Recording(steps, results))) => match steps.advance() {
                Some(events) => results.take(&events),
                None => self.finish(),
            },
            (Request::Step, Some(Job::Boot(steps))) => match steps.advance() {
                Some(events) => events.iter().for_each(tell_of_boot),
                None => self.finish(),
            },
            (Request::Hear, Some(Job::Deck(deck, results))) => results.take(&deck.hear(samples)),
            (Request::ForgetBest, Some(Job::Deck(deck, _))) => deck.forget_best(),
            (Request::Show, Some(Job::Recording(_, results) | Job::Deck(_, results))) => {
                results.show()
            }
            (Request::Stop, Some(Job::Recording(steps, _))) => steps.stopper().request(),
            (Request::Stop, Some(Job::Deck(..))) => self.finish(),
            // A request may cross the end of its tape on the way.
            _ => {}
        }
        Ok(())
    }

    fn decode(&mut self, takes: Vec<Take>, retry: &Retry) -> Result<()> {
        let open = |take: &Take| match self.shelf.open(take).and_then(|it| retry.apply(it)) {
            Err(error) if takes.len() > 1 => Err(Error::Invalid(format!("{}: {error}", take.name))),
            other => other,
        };
        let mut sources = takes.iter().map(open).collect::<Result<Vec<_>>>()?;
        let length = sources.first().and_then(|source| source.duration());
        let decoder = if retry.clean { Decoder::new().with_ideal_pulses() } else { Decoder::new() };
        let steps = match sources.len() {
            1 => decoder.decode_here(sources.remove(0)),
            _ => decoder.merge_here(sources),
        };
        let names = takes.into_iter().map(|take| take.name).collect();
        self.running =
            Some(Job::Recording(Box::new(steps), Results::new(names, length, retry.clean)));
        Ok(())
    }

    fn finish(&mut self) {
        match self.running.take() {
            Some(Job::Recording(_, results)) => results.finish(),
            Some(Job::Deck(deck, mut results)) => {
                results.take(&deck.finish());
                results.finish();
            }
            Some(Job::Boot(_)) | None => {}
        }
    }
}

fn tell_of_boot(event: &Event) {
    match event {
        Event::Screen(screen) => Message::Screen { at: screen.at }.send_with(&screen.png()),
        // That a plain Kernal file loads is no news.
        Event::Boot(boot) if boot.stuck.is_some() || boot.agreeing + boot.differing > 0 => {
            let loads = boot.stuck.is_none() && boot.differing == 0;
            Message::Boot { at: boot.span.start, loads, message: &boot.to_string() }.send();
        }
        _ => {}
    }
}
