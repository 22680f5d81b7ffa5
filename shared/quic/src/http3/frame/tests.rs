use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::fuzzing::seeded;

const MAX_BUFFERED_BYTES: usize = 100;

/// Returns the frames other than DATA and the joined DATA payloads, or the stream's error.
fn read(input: &[u8], piece_bytes: usize) -> Result<(Vec<Frame>, Vec<u8>), Code> {
    let mut reader = FrameReader::new(MAX_BUFFERED_BYTES);
    let (mut frames, mut content) = (Vec::new(), Vec::new());

    for piece in input.chunks(piece_bytes) {
        let mut piece = Bytes::copy_from_slice(piece);

        while let Some(frame) = reader.next(&mut piece)? {
            match frame.kind {
                DATA => content.extend(frame.payload),
                _ => frames.push(frame),
            }
        }
        assert!(piece.is_empty() && reader.buffered_bytes() <= MAX_BUFFERED_BYTES);
    }
    Ok((frames, content))
}

#[test]
fn a_frame_too_large_to_buffer_is_rejected_before_its_payload() {
    let header = &encode(HEADERS, &[0; MAX_BUFFERED_BYTES + 1])[..3];
    assert_eq!(read(header, 1), Err(code::EXCESSIVE_LOAD));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn frames_round_trip_however_they_are_split(
        head in vec(any::<u8>(), 0..=MAX_BUFFERED_BYTES),
        content in vec(any::<u8>(), 0..500),
        reserved in (0..1u64 << 56).prop_map(|n| 0x1f * n + 0x21),
        piece_bytes in 1..600usize,
    ) {
        let input = [encode(reserved, &content), encode(HEADERS, &head), encode(DATA, &content)];
        let frame = Frame { kind: HEADERS, payload: head.into() };

        prop_assert_eq!(read(&input.concat(), piece_bytes), Ok((vec![frame], content)));
    }

    #[test]
    fn random_bytes_parse_the_same_however_they_are_split(
        input in vec(prop_oneof![0..16u8, any::<u8>()], 1..300),
        piece_bytes in 1..20usize,
    ) {
        prop_assert_eq!(read(&input, piece_bytes), read(&input, input.len()));
    }
}
