//! The video chip's registers and raster counter. It draws nothing, and steals no cycles.

pub(super) const CONTROL: usize = 0x11;
const RASTER: usize = 0x12;
pub(super) const MODE: usize = 0x16;
pub(super) const MEMORY: usize = 0x18;
const PENDING: usize = 0x19;
const ENABLED: usize = 0x1a;
const BORDER: usize = 0x20;
pub(super) const BACKGROUND: usize = 0x21;
const RASTER_INTERRUPT: u8 = 0x01;
/// The characters on the screen.
pub(super) const CELLS: usize = 1000;

#[derive(Clone)]
pub(super) struct Vic {
    pub registers: [u8; 64],
    cycles_a_line: u64,
    lines: u64,
    /// When the raster next reaches the line that it is compared with.
    next_match: u64,
    /// The line that the raster was last seen on, and when it leaves that.
    line: u64,
    line_ends: u64,
}

impl Vic {
    pub fn new(is_ntsc: bool) -> Self {
        let (cycles_a_line, lines) = if is_ntsc { (65, 263) } else { (63, 312) };
        Self {
            registers: [0; 64],
            cycles_a_line,
            lines,
            next_match: 0,
            line: 0,
            line_ends: cycles_a_line,
        }
    }

    #[inline]
    pub fn catch_up(&mut self, now: u64) {
        if now >= self.next_match {
            self.registers[PENDING] |= RASTER_INTERRUPT;
            self.schedule(now);
        }
    }

    fn schedule(&mut self, now: u64) {
        let line = u64::from(self.registers[CONTROL] >> 7) << 8 | u64::from(self.registers[RASTER]);
        let frame = self.lines * self.cycles_a_line;
        let in_this_frame = now - now % frame + line * self.cycles_a_line;
        self.next_match = match line < self.lines {
            true if in_this_frame > now => in_this_frame,
            true => in_this_frame + frame,
            false => u64::MAX,
        };
    }

    pub fn interrupts(&self) -> bool {
        self.registers[PENDING] & self.registers[ENABLED] != 0
    }

    pub fn next_interrupt(&self) -> u64 {
        if self.registers[ENABLED] & RASTER_INTERRUPT == 0 { u64::MAX } else { self.next_match }
    }

    /// Gives the value, and the cycle until which it stays so.
    #[inline]
    pub fn read(&mut self, register: usize, now: u64) -> (u8, u64) {
        self.catch_up(now);
        let value = self.registers[register];
        match register {
            CONTROL => {
                let line = self.line(now);
                let left = if line > 0xff { self.lines - 1 } else { 0xff } - line;
                (
                    value & 0x7f | u8::from(line > 0xff) << 7,
                    self.line_ends + left * self.cycles_a_line,
                )
            }
            RASTER => (self.line(now) as u8, self.line_ends),
            PENDING => (value | 0x70 | u8::from(self.interrupts()) << 7, self.next_match),
            BORDER.. => (value | 0xf0, u64::MAX),
            _ => (value, u64::MAX),
        }
    }

    fn line(&mut self, now: u64) -> u64 {
        if now >= self.line_ends + self.cycles_a_line {
            let lines = now / self.cycles_a_line;
            (self.line, self.line_ends) = (lines % self.lines, (lines + 1) * self.cycles_a_line);
        } else if now >= self.line_ends {
            self.line = if self.line + 1 == self.lines { 0 } else { self.line + 1 };
            self.line_ends += self.cycles_a_line;
        }
        self.line
    }

    /// Gives whether anything has changed.
    pub fn write(&mut self, register: usize, value: u8, now: u64) -> bool {
        self.catch_up(now);
        let old = self.registers[register];
        self.registers[register] = match register {
            PENDING => old & !value,
            // Loaders flash the border as they wait, which must not hide that they are idle.
            BORDER => old,
            _ => value,
        };
        if matches!(register, CONTROL | RASTER) {
            self.schedule(now);
        }
        self.registers[register] != old
    }
}
