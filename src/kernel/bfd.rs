//! What BFD asks of the machine. Unlike the rest of a `Host`, it is used from a thread of its own.

use std::io;
use std::time::Duration;

use crate::base::Attachment;
use crate::wire::Envelope;

pub trait BfdSockets: Send + Sync {
    /// Binds the BFD port on one interface.
    fn listen(&self, attachment: Attachment) -> io::Result<()>;
    fn close(&self, attachment: Attachment);
    /// Binds a session's source port.
    fn sender(&self, attachment: Attachment, port: u16) -> io::Result<Box<dyn BfdSender>>;
    /// Blocks until there may be something to receive, `wake` is called or the time is up.
    fn wait(&self, limit: Option<Duration>);
    /// Ends the present or the next `wait`.
    fn wake(&self);
    /// Delivers up to `most` datagrams from each interface.
    fn receive(&self, most: usize, deliver: &mut dyn FnMut(&Envelope, &[u8]));
}

pub trait BfdSender: Send {
    fn send(&self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()>;
}
