//! The 6526's timers and interrupt logic. It is brought up to date only when it is touched.

pub(super) const PORT_A: usize = 0x0;
pub(super) const PORT_B: usize = 0x1;
pub(super) const DIRECTION_A: usize = 0x2;
pub(super) const DIRECTION_B: usize = 0x3;
const TIMER_A: usize = 0x4;
const TENTHS: usize = 0x8;
const SECONDS: usize = 0x9;
pub(super) const INTERRUPTS: usize = 0xd;
const CONTROL_A: usize = 0xe;
const CONTROL_B: usize = 0xf;

/// The interrupt from the FLAG pin.
pub(super) const FLAG: u8 = 0x10;
const START: u8 = 0x01;
const ONE_SHOT: u8 = 0x08;
const FORCE_LOAD: u8 = 0x10;
/// A timer counts the CNT pin, which nothing drives; timer B counts A's underflows.
const COUNTS_PIN: u8 = 0x20;
const COUNTS_A: u8 = 0x40;
const CYCLES_A_TENTH: u64 = 98_525;

#[derive(Clone, Copy)]
struct Timer {
    latch: u16,
    count: u16,
    control: u8,
}

impl Timer {
    /// Counts down `steps`, and gives the number of underflows.
    #[inline]
    fn advance(&mut self, steps: u64) -> u64 {
        if self.control & START == 0 {
            return 0;
        }
        let Some(beyond) = steps.checked_sub(u64::from(self.count) + 1) else {
            self.count -= steps as u16;
            return 0;
        };
        if self.control & ONE_SHOT != 0 {
            (self.count, self.control) = (self.latch, self.control & !START);
            return 1;
        }
        if let Some(count) = u64::from(self.latch).checked_sub(beyond) {
            self.count = count as u16;
            return 1;
        }
        let period = u64::from(self.latch) + 1;
        self.count = self.latch - (beyond % period) as u16;
        1 + beyond / period
    }
}

#[derive(Clone)]
pub(super) struct Cia {
    pub registers: [u8; 16],
    timers: [Timer; 2],
    pub pending: u8,
    pub enabled: u8,
    /// The cycle up to which the timers have counted.
    now: u64,
}

impl Cia {
    pub fn new() -> Self {
        let timer = Timer { latch: 0xffff, count: 0xffff, control: 0 };
        Self { registers: [0; 16], timers: [timer; 2], pending: 0, enabled: 0, now: 0 }
    }

    #[inline]
    pub fn catch_up(&mut self, now: u64) {
        let cycles = now - std::mem::replace(&mut self.now, now);
        let [a, b] = &mut self.timers;
        let from_a = a.advance(if a.control & COUNTS_PIN == 0 { cycles } else { 0 });
        let from_b = b.advance(match b.control & (COUNTS_PIN | COUNTS_A) {
            0 => cycles,
            COUNTS_PIN => 0,
            _ => from_a,
        });
        self.pending |= u8::from(from_a > 0) | u8::from(from_b > 0) << 1;
    }

    #[inline]
    pub fn interrupts(&self) -> bool {
        self.pending & self.enabled != 0
    }

    /// The next cycle at which a timer may raise one of the interrupts in `wanted`.
    #[inline]
    pub fn next_underflow(&self, wanted: u8) -> u64 {
        let ([a, b], wanted) = (self.timers, wanted & !self.pending);
        let due = |timer: Timer, is_wanted: bool| {
            let runs = is_wanted && timer.control & START != 0;
            if runs { self.now + u64::from(timer.count) + 1 } else { u64::MAX }
        };
        due(a, wanted & 1 != 0)
            .min(due(if b.control & COUNTS_A == 0 { b } else { a }, wanted & 2 != 0))
    }

    /// What a port's pins show when nothing outside pulls them low.
    pub fn port(&self, port: usize) -> u8 {
        self.registers[port] | !self.registers[port + DIRECTION_A]
    }

    /// Whether `register` changes as time passes.
    pub fn is_clock(register: usize) -> bool {
        (TIMER_A..=SECONDS).contains(&register)
    }

    pub fn read(&mut self, register: usize, now: u64) -> u8 {
        self.catch_up(now);
        match register {
            PORT_A | PORT_B => self.port(register),
            TIMER_A..TENTHS => {
                self.timers[(register - TIMER_A) / 2].count.to_le_bytes()[register % 2]
            }
            TENTHS => (now / CYCLES_A_TENTH % 10) as u8,
            SECONDS => {
                let seconds = (now / CYCLES_A_TENTH / 10 % 60) as u8;
                seconds / 10 * 16 + seconds % 10
            }
            INTERRUPTS => u8::from(self.interrupts()) << 7 | std::mem::take(&mut self.pending),
            CONTROL_A | CONTROL_B => self.timers[register - CONTROL_A].control,
            _ => self.registers[register],
        }
    }

    pub fn write(&mut self, register: usize, value: u8, now: u64) {
        self.catch_up(now);
        match register {
            TIMER_A..TENTHS => {
                let timer = &mut self.timers[(register - TIMER_A) / 2];
                let mut latch = timer.latch.to_le_bytes();
                latch[register % 2] = value;
                timer.latch = u16::from_le_bytes(latch);
                if register % 2 == 1 && timer.control & START == 0 {
                    timer.count = timer.latch;
                }
            }
            INTERRUPTS if value >= 0x80 => self.enabled |= value & 0x1f,
            INTERRUPTS => self.enabled &= !value,
            CONTROL_A | CONTROL_B => {
                let timer = &mut self.timers[register - CONTROL_A];
                timer.control = value & !FORCE_LOAD;
                if value & FORCE_LOAD != 0 {
                    timer.count = timer.latch;
                }
            }
            _ => self.registers[register] = value,
        }
    }
}
