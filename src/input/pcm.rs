//! Uncompressed samples into floats, a block at a time.

use audio_codec_algorithms::{decode_alaw, decode_ulaw};
use multiversion::multiversion;

/// Float audio may pass full scale, and some editors store it on the scale of 16-bit integers.
/// Beyond that a sample is garbage, which must not overflow a filter.
const LOUDEST: f32 = 32768.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pcm {
    U8,
    I16,
    I24,
    I32,
    I64,
    F32,
    F64,
    ALaw,
    MuLaw,
    /// 24 bits in four bytes. They belong in the upper three, but ALSA and others use the lower
    /// three, so the samples have to show which.
    I24In32 {
        lowest_byte_used: bool,
    },
}

impl Pcm {
    /// Bytes in a sample.
    pub fn width(self) -> usize {
        match self {
            Self::U8 | Self::ALaw | Self::MuLaw => 1,
            Self::I16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::F32 | Self::I24In32 { .. } => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    /// Replaces `samples` with those in `bytes`.
    pub fn decode(&mut self, bytes: &[u8], big_endian: bool, samples: &mut Vec<f32>) {
        // Blocks are of one size as a rule, so this fills nothing after the first.
        samples.resize(bytes.len() / self.width(), 0.0);
        let done = self.decode_while_unsure(bytes, big_endian, samples);
        convert(*self, big_endian, &bytes[done * 4..], &mut samples[done..]);
    }

    /// Decodes 24-in-32 samples until one proves that the top byte is in use, and counts them.
    fn decode_while_unsure(&mut self, bytes: &[u8], big_endian: bool, out: &mut [f32]) -> usize {
        let Self::I24In32 { lowest_byte_used } = self else { return 0 };
        for (index, (&raw, sample)) in bytes.as_chunks().0.iter().zip(&mut *out).enumerate() {
            let word = if big_endian { i32::from_be_bytes(raw) } else { i32::from_le_bytes(raw) };
            if !matches!(word >> 24, 0 | -1) {
                *self = Self::I32;
                return index;
            }
            *lowest_byte_used |= word & 0xFF != 0;
            *sample = from_i32(if *lowest_byte_used { word << 8 } else { word });
        }
        out.len()
    }
}

/// A float sample that is safe to compute with.
#[inline(always)]
pub(crate) fn tame(sample: f32) -> f32 {
    if sample.is_finite() { sample.clamp(-LOUDEST, LOUDEST) } else { 0.0 }
}

#[inline(always)]
pub(super) fn from_i16(sample: i16) -> f32 {
    f32::from(sample) / 32768.0
}

#[inline(always)]
fn from_i32(sample: i32) -> f32 {
    sample as f32 / 2_147_483_648.0
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2", "x86_64+ssse3"))]
fn convert(pcm: Pcm, big_endian: bool, bytes: &[u8], out: &mut [f32]) {
    let big = big_endian;
    match pcm {
        Pcm::U8 => each(bytes, big, out, |[byte]| (f32::from(byte) - 128.0) / 128.0),
        Pcm::I16 => each(bytes, big, out, |raw| from_i16(i16::from_le_bytes(raw))),
        Pcm::I24 => {
            let done = if big { 0 } else { most_i24(bytes, out) };
            let widen = |[a, b, c]: [u8; 3]| from_i32(i32::from_le_bytes([0, a, b, c]));
            each(&bytes[3 * done..], big, &mut out[done..], widen);
        }
        Pcm::I32 | Pcm::I24In32 { .. } => {
            each(bytes, big, out, |raw| from_i32(i32::from_le_bytes(raw)));
        }
        Pcm::I64 => each(bytes, big, out, |raw| from_i32((i64::from_le_bytes(raw) >> 32) as i32)),
        Pcm::F32 => each(bytes, big, out, |raw| tame(f32::from_le_bytes(raw))),
        Pcm::F64 => each(bytes, big, out, |raw| tame(f64::from_le_bytes(raw) as f32)),
        Pcm::ALaw => each(bytes, big, out, |[byte]| from_i16(decode_alaw(byte))),
        Pcm::MuLaw => each(bytes, big, out, |[byte]| from_i16(decode_ulaw(byte))),
    }
}

/// Inlined so that it is compiled for the caller's vector instructions.
#[inline(always)]
fn each<const N: usize>(
    bytes: &[u8],
    big_endian: bool,
    out: &mut [f32],
    from_little_endian: impl Fn([u8; N]) -> f32,
) {
    let pairs = out.iter_mut().zip(bytes.as_chunks::<N>().0);
    if big_endian {
        for (sample, raw) in pairs {
            *sample = from_little_endian(std::array::from_fn(|index| raw[N - 1 - index]));
        }
    } else {
        for (sample, &raw) in pairs {
            *sample = from_little_endian(raw);
        }
    }
}

/// Converts 24-bit samples but for a few at the end, and counts them.
#[multiversion(targets("x86_64+avx2"))]
fn most_i24(bytes: &[u8], out: &mut [f32]) -> usize {
    multiversion::target::match_target! {
        "x86_64+avx2" => shuffled_i24(bytes, out),
        _ => overlapping_i24(bytes, out),
    }
}

/// One shuffle spreads eight samples, which no compiler finds by itself.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn shuffled_i24(bytes: &[u8], out: &mut [f32]) -> usize {
    use std::arch::x86_64::{
        _mm256_cvtepi32_ps, _mm256_mul_ps, _mm256_set_m128i, _mm256_set1_ps, _mm256_shuffle_epi8,
    };

    use bytemuck::{cast, pod_read_unaligned as load};

    // Each half of a vector is shuffled by itself. The upper one's samples begin four bytes in.
    const ORDER: [[i8; 16]; 2] = [
        [-1, 0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11],
        [-1, 4, 5, 6, -1, 7, 8, 9, -1, 10, 11, 12, -1, 13, 14, 15],
    ];
    let (eights, out) = (bytes.as_chunks::<24>().0, out.as_chunks_mut::<8>().0);
    for (out, raw) in out.iter_mut().zip(eights) {
        let halves = _mm256_set_m128i(load(&raw[8..]), load(&raw[..16]));
        let words = _mm256_cvtepi32_ps(_mm256_shuffle_epi8(halves, cast(ORDER)));
        *out = cast(_mm256_mul_ps(words, _mm256_set1_ps(from_i32(1))));
    }
    8 * eights.len().min(out.len())
}

/// Loading four bytes and dropping one is quicker than gathering three.
#[inline(always)]
fn overlapping_i24(bytes: &[u8], out: &mut [f32]) -> usize {
    let count = out.len().min(bytes.len().saturating_sub(1) / 3);
    for (index, sample) in out[..count].iter_mut().enumerate() {
        let raw = bytes[3 * index..3 * index + 4].try_into().unwrap_or_default();
        *sample = from_i32(i32::from_le_bytes(raw) << 8);
    }
    count
}
