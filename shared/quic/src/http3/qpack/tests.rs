use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::fuzzing::seeded;

fn any_fields() -> impl Strategy<Value = Vec<String>> {
    let text = || prop_oneof!["[a-z-]{0,200}", "[\\x00-\\xff]{0,200}"];
    let entry = || select(&STATIC_TABLE[..]);
    let field = prop_oneof![
        entry().prop_map(|(name, value)| [name.into(), value.into()]),
        (entry(), text()).prop_map(|((name, _), value)| [name.into(), value]),
        [text(), text()],
    ];

    vec(field, 0..8).prop_map(|fields| fields.concat())
}

#[test]
fn the_example_of_rfc_9204_b_1_decodes() {
    let fields = decode(b"\x00\x00\x51\x0b/index.html", 100).unwrap();
    assert_eq!(fields, [":path", "/index.html"]);
}

#[test]
fn every_reference_to_the_dynamic_table_is_refused() {
    for section in [&[1, 0][..], &[0, 0, 0x80], &[0, 0, 0x40, 0], &[0, 0, 0x10], &[0, 0, 0, 0]] {
        assert_eq!(decode(section, 100), Err(code::QPACK_DECOMPRESSION_FAILED));
    }
}

#[test]
fn the_limit_is_on_what_a_section_expands_to() {
    let section = [&[0, 0][..], &[0xc0 | 58; 20]].concat();
    assert_eq!(decode(&section, 1000), Err(code::EXCESSIVE_LOAD));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn fields_round_trip_byte_for_byte(fields in any_fields()) {
        prop_assert_eq!(decode(&encode(&fields), usize::MAX), Ok(fields));
    }

    #[test]
    fn a_damaged_section_is_refused_or_stays_within_the_limit(
        fields in any_fields(),
        damage in vec(any::<(Index, u8)>(), 1..5),
    ) {
        let mut section = encode(&fields);
        for (index, byte) in damage {
            *index.get_mut(&mut section) = byte;
        }

        let fields = decode(&section, 500).unwrap_or_default();
        prop_assert!(fields.iter().map(|text| text.chars().count() + 16).sum::<usize>() <= 500);
    }
}
