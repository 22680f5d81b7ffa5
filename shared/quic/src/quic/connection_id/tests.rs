use proptest::collection::vec;
use proptest::prelude::*;
use quinn_proto::{FixedLengthConnectionIdParser, ProtectedHeader};

use super::*;
use crate::fuzzing::seeded;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_id_routes_to_the_worker_that_made_it(worker: u16, first in 0..0x80u8) {
        let packet = [&[first], &*WorkerIds::new(worker).generate_cid()].concat();
        prop_assert_eq!(destination(&packet), Destination::Worker(worker));
    }

    #[test]
    fn initial_packets_are_recognized_as_quinn_does(
        first: u8,
        version in 0..3u32,
        rest in vec(prop_oneof![0..24u8, any::<u8>()], 0..100),
    ) {
        let packet = [&[first][..], &version.to_be_bytes(), &rest].concat();
        let found = destination(&packet);

        let mut cursor = std::io::Cursor::new(packet[..].into());
        let parser = FixedLengthConnectionIdParser::new(ID_BYTES);
        match ProtectedHeader::decode(&mut cursor, &parser, &[1], true) {
            Ok(ProtectedHeader::Initial(header)) => {
                prop_assert_eq!(found, Destination::Initial(header.dst_cid));
            }
            Ok(_) => prop_assert!(!matches!(found, Destination::Initial(_))),
            Err(_) => {}
        }
    }
}
