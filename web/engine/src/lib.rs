//! The library as a WebAssembly module. The page's worker sends it requests, and it answers with
//! messages; `web/src/protocol.ts` has the other side of both.

#![deny(unsafe_code)]

mod deck;
mod host;
mod message;
mod results;
mod shelf;
mod words;

use std::cell::RefCell;

use pressplay::{Decoder, Error, Result, Steps};
use serde::Deserialize;

use deck::Deck;
use message::Message;
use results::Results;
use shelf::{Shelf, Take, Upload};

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Request {
    List {
        upload: Upload,
    },
    Decode {
        takes: Vec<Take>,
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
    Recording(Box<Steps>),
    Deck(Box<Deck>),
}

#[derive(Default)]
struct Shell {
    shelf: Shelf,
    running: Option<(Job, Results)>,
}

thread_local! {
    static SHELL: RefCell<Shell> = RefCell::default();
}

/// Serves one request, and says whether a tape is still being read.
fn serve(request: &[u8], samples: &[f32]) -> bool {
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
            (Request::Decode { takes }, _) => self.decode(takes)?,
            (Request::Listen { name, rate, channels }, _) => {
                let deck = Box::new(Deck::new(rate, channels)?);
                self.running = Some((Job::Deck(deck), Results::new(vec![name], None)));
            }
            (Request::Step, Some((Job::Recording(steps), results))) => match steps.advance() {
                Some(events) => results.take(&events),
                None => self.finish(),
            },
            (Request::Hear, Some((Job::Deck(deck), results))) => results.take(&deck.hear(samples)),
            (Request::ForgetBest, Some((Job::Deck(deck), _))) => deck.forget_best(),
            (Request::Show, Some((_, results))) => results.show(),
            (Request::Stop, Some((Job::Recording(steps), _))) => steps.stopper().request(),
            (Request::Stop, Some((Job::Deck(_), _))) => self.finish(),
            // A request may cross the end of its tape on the way.
            _ => {}
        }
        Ok(())
    }

    fn decode(&mut self, takes: Vec<Take>) -> Result<()> {
        let mut sources = self.shelf.open(&takes)?;
        let length = sources.first().and_then(|source| source.duration());
        let steps = match sources.len() {
            1 => Decoder::new().decode_here(sources.remove(0)),
            _ => Decoder::new().merge_here(sources),
        };
        let results = Results::new(takes.into_iter().map(|take| take.name).collect(), length);
        self.running = Some((Job::Recording(Box::new(steps)), results));
        Ok(())
    }

    fn finish(&mut self) {
        let Some((job, mut results)) = self.running.take() else { return };
        if let Job::Deck(deck) = job {
            results.take(&deck.finish());
        }
        results.finish();
    }
}
