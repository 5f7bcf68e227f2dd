//! The stages after the loaders: further readers, and then files.

use std::sync::Arc;

use super::settings::Settings;
use crate::event::{Event, Start};
use crate::files::Assembler;
use crate::readers::{self, Finding, News, OwnLoader, Readers, Take};
use crate::signal::Retained;

pub(crate) struct Review {
    readers: Readers,
    findings: Vec<Finding>,
    /// None for one take of several, whose findings are kept for the merge.
    files: Option<Assembler>,
    kept: Vec<Finding>,
    keeps_ideal: bool,
}

impl Review {
    pub fn new(
        settings: &Settings,
        start: &Start,
        waveform: Option<Arc<Retained>>,
        is_take: bool,
    ) -> Self {
        let (all, loaders) = (readers::all(waveform, settings.workers), settings.loaders.clone());
        let own =
            OwnLoader::new(start.clock, start.audio, loaders.runs_own(), settings.checks_boot);
        Self {
            readers: Readers::new(all, own, loaders, start.clock, start.at.0, is_take),
            findings: Vec::new(),
            files: (!is_take).then(|| Assembler::new(settings.ideal_pulses, start.at.0)),
            kept: Vec::new(),
            keeps_ideal: settings.ideal_pulses,
        }
    }

    pub fn take(&mut self, news: News, events: &mut Vec<Event>) {
        self.readers.take(news, &mut self.findings);
        if self.findings.is_empty() {
            return;
        }
        if let Some(files) = &mut self.files {
            return files.take(self.findings.drain(..), self.readers.now(), events);
        }
        for finding in self.findings.drain(..) {
            match finding {
                Finding::Improved(block) => events.push(Event::Block(block)),
                Finding::Told(event) => events.push(event),
                Finding::Idle(_) | Finding::Unsure(_) | Finding::Reread(_) => {}
                Finding::Block(mut block) if !self.keeps_ideal => {
                    block.ideal = Vec::new();
                    self.kept.push(Finding::Block(block));
                }
                finding => self.kept.push(finding),
            }
        }
    }

    /// All that was read, if it is one take of several.
    pub fn into_take(self) -> Option<Take> {
        self.files.is_none().then(|| self.readers.into_take(self.kept))
    }
}
