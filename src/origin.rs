//! Works out which computer a tape was made for.
//!
//! The C16 has a Kernal format of its own. The C64, VIC-20 and PET share one, and differ in where
//! BASIC starts and in the length of a cycle.

use crate::event::{Event, Status, TapeFile};
use crate::loaders::kernal;
use crate::timebase::SPEED_TOLERANCE;
use crate::units::{Address, Clock, Machine};

const C64: Clock = Clock::new(Machine::C64, false);
const VIC20_PAL: Clock = Clock::new(Machine::Vic20, false);
const VIC20_NTSC: Clock = Clock::new(Machine::Vic20, true);
const PET: Clock = Clock::new(Machine::Pet, false);

/// Where BASIC starts, and on which computers. An NTSC clock is left out where it lies so near to
/// a likelier one that a deck's error would decide.
const HOMES: [(&[u16], &[Clock]); 3] = [
    (&[0x0801, 0x1c01], &[C64]),
    (&[0x1001, 0x1201], &[VIC20_PAL, VIC20_NTSC]),
    (&[0x0401], &[PET, VIC20_PAL]),
];
/// A deck and a mastering house together are seldom further off speed than this.
const PLAUSIBLE_ERROR: f64 = 0.1;

/// Follows the events of a decode, and says which computer the tape is for.
#[derive(Clone, Default)]
pub struct Origin {
    /// What the user has settled.
    machine: Option<Machine>,
    ntsc: bool,
    read_on: Clock,
    is_audio: bool,
    /// The good Kernal blocks in the C16's format, and in the other.
    c16: Pace,
    others: Pace,
    /// The BASIC programs of each of [`HOMES`].
    programs: [usize; HOMES.len()],
    /// The home of the file that is being read, which has to do until there is a program.
    loading: Option<usize>,
}

#[derive(Clone, Copy, Default)]
struct Pace {
    seconds: f64,
    seconds_at_true_speed: f64,
}

impl Origin {
    /// What the user knows overrules the tape. The default knows nothing.
    pub fn new(machine: Option<Machine>, ntsc: bool) -> Self {
        Self { machine, ntsc, ..Self::default() }
    }

    /// Takes any event.
    pub fn take(&mut self, event: &Event) {
        match event {
            Event::Start(start) => (self.read_on, self.is_audio) = (start.clock, start.audio),
            Event::Progress(now) if now.loader == kernal::ID => self.loading = home(now.load),
            Event::Block(block) if block.loader == kernal::ID && block.status > Status::Damaged => {
                let is_c16 = block.machine == Machine::C16;
                let pace = if is_c16 { &mut self.c16 } else { &mut self.others };
                let seconds = block.span.end.0 - block.span.start.0;
                pace.seconds += seconds;
                pace.seconds_at_true_speed += seconds * f64::from(block.speed);
            }
            Event::File(file) if file.loader == kernal::ID => {
                self.loading = None;
                if let Some(home) = home(file.load).filter(|_| opens_with_a_line(file)) {
                    self.programs[home] += 1;
                }
            }
            _ => {}
        }
    }

    /// The clock that a TAP of this tape should name.
    pub fn clock(&self) -> Clock {
        let mut clock = match self.machine {
            Some(machine) => Clock { machine, ..self.read_on },
            None => self.shown(),
        };
        clock.ntsc |= self.ntsc;
        clock
    }

    /// Cycles of [`Origin::clock`] for each that was measured. A TAP under a wrong name mostly has
    /// the right counts already, so it keeps them unless they are off and this mends them.
    pub fn scale(&self) -> f64 {
        let (clock, error) = (self.clock(), self.error_on(self.read_on));
        let is_mended = error > SPEED_TOLERANCE && self.error_on(clock) < error;
        if self.is_audio || is_mended { clock.hertz() / self.read_on.hertz() } else { 1.0 }
    }

    fn shown(&self) -> Clock {
        let stated = match self.read_on.machine {
            _ if self.is_c16() => return Clock { machine: Machine::C16, ..self.read_on },
            Machine::C16 if self.others.seconds > 0.0 => {
                Clock { machine: Machine::C64, ..self.read_on }
            }
            Machine::C16 => return self.read_on,
            _ => self.read_on,
        };
        match self.homes() {
            homes if self.is_audio => {
                let error = |clock: &Clock| self.error_on(*clock);
                let plausible = homes.iter().copied().filter(|home| error(home) < PLAUSIBLE_ERROR);
                // On a tie the first wins.
                let all = [stated].into_iter().chain(plausible);
                all.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(stated)
            }
            [first, rest @ ..] if rest.iter().all(|home| home.machine == first.machine) => {
                Clock { machine: first.machine, ..stated }
            }
            _ => stated,
        }
    }

    fn is_c16(&self) -> bool {
        self.c16.seconds > self.others.seconds
    }

    /// The computers that most of the BASIC programs are at home on.
    fn homes(&self) -> &'static [Clock] {
        let home = match self.programs.iter().sum() {
            0 => self.loading,
            all => self.programs.iter().position(|&programs| 2 * programs > all),
        };
        home.map_or(&[], |home| HOMES[home].1)
    }

    /// How far off speed the tape was played, if `clock` made it.
    fn error_on(&self, clock: Clock) -> f64 {
        let pace = if self.is_c16() { self.c16 } else { self.others };
        if pace.seconds <= 0.0 {
            return 0.0;
        }
        let speed = pace.seconds_at_true_speed / pace.seconds;
        (speed * self.read_on.hertz() / clock.hertz() - 1.0).abs()
    }
}

fn home(load: Option<Address>) -> Option<usize> {
    HOMES.iter().position(|(starts, _)| load.is_some_and(|load| starts.contains(&load.0)))
}

/// A BASIC line opens with the address of the next. Machine code may lie anywhere, and says nothing.
fn opens_with_a_line(file: &TapeFile) -> bool {
    let link = file.data.first_chunk().map(|&link| u16::from_le_bytes(link));
    link.zip(file.load).is_some_and(|(link, load)| (6..=256).contains(&link.wrapping_sub(load.0)))
}
