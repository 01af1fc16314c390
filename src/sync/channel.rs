//! Carries messages of any size in small packets, with flow control, and notices lost packets.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// The most bytes of a message in one packet.
pub(super) const MAX_PAYLOAD: usize = 8000;
/// The most bytes that are sent before the peer has acknowledged them, so that the transport's buffers
/// never overflow.
const WINDOW: u64 = 256 << 10;

#[derive(Serialize, Deserialize)]
struct Packet<'a> {
    /// The payload bytes that were sent before this packet.
    offset: u64,
    /// The payload bytes that the sender has received.
    acknowledged: u64,
    starts_message: bool,
    ends_message: bool,
    payload: &'a [u8],
}

/// One end of a stream of messages.
pub(super) struct PacketChannel {
    outbox: VecDeque<Vec<u8>>,
    /// The bytes of the first message in the outbox that have been sent.
    progress: usize,
    sent: u64,
    acknowledged: u64,
    received: u64,
    /// Whether a packet is to go out even if there is nothing to send.
    pub owes_packet: bool,
    /// The start of a message. `None` between messages, and after a lost packet.
    partial: Option<Vec<u8>>,
    inbox: Vec<Vec<u8>>,
    /// The bytes in `partial` and `inbox`.
    buffered: usize,
    /// The most bytes that may be buffered.
    pub max_buffered: usize,
    has_gap: bool,
}

impl PacketChannel {
    pub fn new(max_buffered: usize) -> Self {
        Self {
            outbox: VecDeque::new(),
            progress: 0,
            sent: 0,
            acknowledged: 0,
            received: 0,
            owes_packet: false,
            partial: None,
            inbox: Vec::new(),
            buffered: 0,
            max_buffered,
            has_gap: false,
        }
    }

    pub fn send(&mut self, message: Vec<u8>) {
        self.outbox.push_back(message);
    }

    /// Whether every message has gone out.
    pub fn is_idle(&self) -> bool {
        self.outbox.is_empty()
    }

    pub fn next_packet(&mut self) -> Option<Vec<u8>> {
        let message = self.outbox.front().filter(|_| self.sent - self.acknowledged < WINDOW);
        if !std::mem::take(&mut self.owes_packet) && message.is_none() {
            return None;
        }
        let rest = message.map_or(&[][..], |message| &message[self.progress..]);
        let payload = &rest[..rest.len().min(MAX_PAYLOAD)];
        let (starts_message, ends_message) = (self.progress == 0, payload.len() == rest.len());
        let packet = Packet {
            offset: self.sent,
            acknowledged: self.received,
            starts_message,
            ends_message,
            payload,
        };
        let bytes = postcard::to_allocvec(&packet).expect("a packet is plain data");
        (self.sent, self.progress) =
            (self.sent + payload.len() as u64, self.progress + payload.len());
        if message.is_some() && ends_message {
            self.outbox.pop_front();
            self.progress = 0;
        }
        Some(bytes)
    }

    pub fn receive(&mut self, bytes: &[u8]) -> Result<(), &'static str> {
        let packet: Packet = postcard::from_bytes(bytes).map_err(|_| "a packet is malformed")?;
        self.acknowledged = packet.acknowledged.clamp(self.acknowledged, self.sent);
        // It is a copy of a packet, or one that a later packet has overtaken.
        if packet.offset < self.received {
            return Ok(());
        }
        let is_after_gap = packet.offset > self.received;
        self.has_gap |= is_after_gap;
        self.owes_packet |= is_after_gap || !packet.payload.is_empty();
        self.received = packet.offset.saturating_add(packet.payload.len() as u64);
        let starts_message = packet.starts_message && !packet.payload.is_empty();
        if is_after_gap || starts_message {
            let broken = std::mem::replace(&mut self.partial, starts_message.then(Vec::new));
            self.buffered -= broken.map_or(0, |broken| broken.len());
        }
        if let Some(partial) = self.partial.as_mut().filter(|_| !packet.payload.is_empty()) {
            self.buffered += packet.payload.len();
            if self.buffered > self.max_buffered {
                return Err("the peer has sent more at once than is allowed");
            }
            partial.extend(packet.payload);
            self.inbox.extend(self.partial.take_if(|_| packet.ends_message));
        }
        Ok(())
    }

    /// The whole messages that have arrived.
    pub fn take_messages(&mut self) -> Vec<Vec<u8>> {
        self.buffered = self.partial.as_ref().map_or(0, Vec::len);
        std::mem::take(&mut self.inbox)
    }

    /// Whether a packet has been lost since the last call.
    pub fn take_gap(&mut self) -> bool {
        std::mem::take(&mut self.has_gap)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn messages_arrive_whole_and_in_order_or_their_loss_is_noticed() {
        for (seed, loss) in (0..20).zip([0.0, 0.05].into_iter().cycle()) {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let [mut sender, mut receiver] = [(); 2].map(|()| PacketChannel::new(1 << 30));
            let sent: Vec<_> = (0..40).map(|it| vec![it; rng.random_range(1..60_000)]).collect();
            sent.iter().for_each(|message| sender.send(message.clone()));
            for _ in 0..100 {
                sender.owes_packet = true;
                let packets: Vec<_> = std::iter::from_fn(|| sender.next_packet()).collect();
                assert!(packets.concat().len() < WINDOW as usize + 2 * MAX_PAYLOAD);
                packets
                    .iter()
                    .filter(|_| !rng.random_bool(loss))
                    .for_each(|it| receiver.receive(it).unwrap());
                receiver.next_packet().inspect(|it| sender.receive(it).unwrap());
            }
            let arrived = receiver.take_messages();
            assert!(
                sender.is_idle()
                    && arrived.is_sorted()
                    && arrived.iter().all(|it| sent.contains(it))
            );
            assert_eq!(receiver.take_gap(), arrived.len() < sent.len());
            assert!(loss > 0.0 || arrived == sent);
        }
    }
}
