use std::sync::atomic::AtomicU64;

use super::*;

/// A file that stalls while `gate` is held, and is full at `room` bytes.
struct Awkward {
    file: File,
    gate: Arc<Mutex<()>>,
    room: Arc<AtomicU64>,
}

impl Disk for Awkward {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let _open = self.gate.lock().unwrap();
        let fits = bytes.len().min(self.room.load(Relaxed).saturating_sub(offset) as usize);
        self.file.write_at(offset, &bytes[..fits])?;
        if fits < bytes.len() { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.file.truncate(length)
    }
}

struct Rig {
    file: tempfile::NamedTempFile,
    gate: Arc<Mutex<()>>,
    room: Arc<AtomicU64>,
}

fn rig(room: u64) -> (Rig, Recorder, Feed) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (gate, room) = (Arc::new(Mutex::new(())), Arc::new(AtomicU64::new(room)));
    let disk = Awkward { file: file.reopen().unwrap(), gate: gate.clone(), room: room.clone() };
    let spec = WavSpec {
        channels: 1,
        sample_rate: 1000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let (recorder, feed) = Recorder::on(disk, || Ok(()), file.path(), spec).unwrap();
    (Rig { file, gate, room }, recorder, feed)
}

impl Rig {
    fn assert_counts_to(&self, end: i16) {
        let samples = hound::WavReader::open(self.file.path()).unwrap().into_samples::<i16>();
        assert!(samples.map(|sample| sample.unwrap()).eq(0..end));
    }
}

/// Thirty seconds of samples that count up.
fn count(mut feed: Feed) -> Feed {
    for first in (0..30_000i16).step_by(1000) {
        feed.send((first..first + 1000).flat_map(i16::to_le_bytes).collect());
    }
    feed
}

#[test]
fn a_stalled_disk_holds_up_nobody_and_loses_nothing() {
    let (rig, recorder, feed) = rig(1 << 20);
    let stall = rig.gate.lock().unwrap();
    drop(count(feed));
    rig.assert_counts_to(0);
    drop(stall);
    recorder.finish().unwrap();
    rig.assert_counts_to(30_000);
}

#[test]
fn a_full_disk_leaves_a_whole_wav_and_says_where_it_ends() {
    let (rig, recorder, feed) = rig(9001);
    drop(count(feed));
    let error = recorder.finish().unwrap_err().to_string();
    assert!(error.ends_with("the recording ends at 0:04.0"), "{error}");
    rig.assert_counts_to(4000);
}

#[test]
fn the_recording_catches_up_when_room_is_made() {
    let (rig, recorder, feed) = rig(9001);
    let feed = count(feed);
    while recorder.trouble().is_none() {
        thread::sleep(Duration::from_millis(5));
    }
    rig.room.store(1 << 20, Relaxed);
    drop(feed);
    recorder.finish().unwrap();
    rig.assert_counts_to(30_000);
}

#[test]
fn a_disk_that_never_answers_does_not_use_up_the_memory() {
    let (rig, recorder, mut feed) = rig(1 << 20);
    recorder.shared.waiting.store(MOST_WAITING - 3, Relaxed);
    let stall = rig.gate.lock().unwrap();
    (0..5i16).for_each(|sample| feed.send(sample.to_le_bytes().into()));
    drop(stall);
    assert!(recorder.finish().unwrap_err().to_string().contains("cannot keep up"));
    rig.assert_counts_to(2);
}
