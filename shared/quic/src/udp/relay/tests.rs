use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::fuzzing::seeded;

fn any_datagram() -> impl Strategy<Value = Datagram> {
    (any::<(IpAddr, u16, Option<IpAddr>, u8)>(), vec(any::<u8>(), 0..100)).prop_map(
        |((ip, port, local_ip, ecn), bytes)| Datagram {
            remote: (ip, port).into(),
            local_ip,
            ecn: EcnCodepoint::from_bits(ecn),
            bytes: bytes[..].into(),
        },
    )
}

fn workers(test: &str) -> [Relay; 2] {
    let secret = format!("{test} {}", std::process::id());
    let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());

    [0, 1].map(|worker| Relay::bind(worker, key.clone()).unwrap())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn datagrams_arrive_with_their_addresses(datagrams in vec(any_datagram(), 0..20)) {
        let [mut sender, mut receiver] = workers("arrive");
        for datagram in &datagrams {
            sender.forward(1, datagram);
        }
        sender.flush();

        prop_assert_eq!(receiver.receive(), datagrams);
    }

    #[test]
    fn a_message_without_the_right_tag_is_dropped(
        datagram in any_datagram(),
        tag in vec(any::<u8>(), 0..=TAG_BYTES),
    ) {
        let [stranger, mut receiver] = workers("dropped");
        let mut message = Vec::new();
        put_datagram(&mut message, &datagram);
        message.extend(tag);
        stranger.socket.send_to(&message, &inbox(&receiver.group, 1).unwrap()).unwrap();

        prop_assert_eq!(receiver.receive(), []);
    }
}
