//! A FutureSDR buffer for items that own memory, such as whole bursts.
//!
//! FutureSDR's own buffers never drop an item and start out as zeros, so they suit plain numbers
//! only. Its message ports have no types and no back-pressure.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use futuresdr::runtime::buffer::PortCore;
use futuresdr::runtime::dev::prelude::*;

use crate::units::SampleTime;

/// Back-pressure: a writer pauses once this many entries wait. Most are ticks (`Flow::Until`).
/// Chosen by hand: a longer queue rides out longer stalls, and holds more memory.
const CAPACITY: usize = 256;

/// In a shallow queue it pauses once this many bursts wait, so that each is still in the processor's
/// cache when it is read.
const SHALLOW_DEPTH: usize = 2;

/// What passes from one block to the next.
#[derive(Clone, Debug, PartialEq)]
pub enum Flow<T> {
    /// A burst, in the form that the stage before has given it.
    Item(T),
    /// In a receiver: every burst that ended before this time has passed. In a transmitter: no
    /// further burst starts before it. A block passes this on, in order with its items.
    Until(SampleTime),
}

impl<T> Flow<T> {
    #[inline]
    fn map<U>(self, convert: impl FnOnce(T) -> U) -> Flow<U> {
        match self {
            Self::Item(item) => Flow::Item(convert(item)),
            Self::Until(time) => Flow::Until(time),
        }
    }
}

struct Queue<T> {
    /// The items are boxed, so that the many ticks are small.
    items: VecDeque<Flow<Box<T>>>,
    /// How many of them are bursts (`Flow::Item`), and the limit on that.
    bursts: usize,
    max_bursts: usize,
    /// The writer has finished.
    closed: bool,
    /// The reader has finished.
    abandoned: bool,
}

impl<T> Queue<T> {
    fn has_room(&self) -> bool {
        self.items.len() < CAPACITY && self.bursts < self.max_bursts
    }
}

/// One end's view of a queue, and the way to wake the other end.
struct Connection<T> {
    queue: Arc<Mutex<Queue<T>>>,
    peer: BlockNotifier,
}

impl<T> Connection<T> {
    fn lock(&self) -> MutexGuard<'_, Queue<T>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut Queue<T>)) {
        change(&mut self.lock());
        self.peer.notify();
    }
}

/// A block's input of whole items.
pub struct Inlet<T> {
    core: PortCore,
    connection: Option<Connection<T>>,
}

/// A block's output of whole items. It may feed several inlets.
pub struct Outlet<T> {
    core: PortCore,
    connections: Vec<Connection<T>>,
    max_bursts: usize,
}

impl<T> Default for Inlet<T> {
    fn default() -> Self {
        Self {
            core: PortCore::new_disconnected(),
            connection: None,
        }
    }
}

impl<T> Default for Outlet<T> {
    fn default() -> Self {
        Self {
            core: PortCore::new_disconnected(),
            connections: Vec::new(),
            max_bursts: CAPACITY,
        }
    }
}

impl<T> Outlet<T> {
    /// An outlet with a short queue, for a stage inside a receiver. If a stage falls behind, the
    /// samples wait in the long queue after the radio.
    pub(in crate::blocks) fn shallow() -> Self {
        Self {
            max_bursts: SHALLOW_DEPTH,
            ..Self::default()
        }
    }
}

impl<T> Inlet<T> {
    /// The oldest item, if one is waiting.
    pub fn pop(&mut self) -> Option<Flow<T>> {
        let connection = self.connection.as_ref()?;
        let mut queue = connection.lock();
        let flow = queue.items.pop_front()?;
        let is_burst = matches!(flow, Flow::Item(_));
        queue.bursts -= usize::from(is_burst);
        if queue.items.len() == CAPACITY / 2 || is_burst && queue.bursts == queue.max_bursts / 2 {
            connection.peer.notify();
        }
        Some(flow.map(|item| *item))
    }

    /// Whether the writer has finished and nothing is left.
    pub fn is_exhausted(&self) -> bool {
        self.connection.as_ref().is_none_or(|connection| {
            let queue = connection.lock();
            queue.closed && queue.items.is_empty()
        })
    }
}

impl<T: Clone> Outlet<T> {
    /// Always succeeds. A block keeps memory bounded by working only while it
    /// [`has_room`](Self::has_room).
    pub fn push(&mut self, flow: Flow<T>) {
        let copies = std::iter::repeat_n(flow.map(Box::new), self.connections.len());
        for (connection, flow) in self.connections.iter().zip(copies) {
            connection.change(|queue| {
                queue.bursts += usize::from(matches!(flow, Flow::Item(_)));
                queue.items.push_back(flow);
            });
        }
    }

    /// Whether every reader keeps up. The block is woken when one that did not has caught up.
    pub fn has_room(&self) -> bool {
        self.connections
            .iter()
            .all(|connection| connection.lock().has_room())
    }

    /// Whether a reader has finished, so that the block should too.
    pub fn is_abandoned(&self) -> bool {
        self.connections
            .iter()
            .any(|connection| connection.lock().abandoned)
    }

    /// The whole `work` of a block that makes at most one item of each: converts what is waiting,
    /// passes on the time, and finishes when a neighbour has.
    pub fn convert<S>(
        &mut self,
        input: &mut Inlet<S>,
        io: &mut WorkIo,
        mut convert: impl FnMut(S) -> Result<Option<T>>,
    ) -> Result<()> {
        self.serve(input, io, |flow, output| {
            match flow {
                Flow::Item(item) => convert(item)?
                    .into_iter()
                    .for_each(|item| output.push(Flow::Item(item))),
                Flow::Until(time) => output.push(Flow::Until(time)),
            }
            Ok(())
        })
    }

    /// Hands `handle` what is waiting for as long as there is room.
    pub(in crate::blocks) fn serve<S>(
        &mut self,
        input: &mut Inlet<S>,
        io: &mut WorkIo,
        mut handle: impl FnMut(Flow<S>, &mut Self) -> Result<()>,
    ) -> Result<()> {
        while self.has_room()
            && let Some(flow) = input.pop()
        {
            handle(flow, self)?;
        }
        io.finished = input.is_exhausted() || self.is_abandoned();
        Ok(())
    }
}

#[async_trait]
impl<T: Send + 'static> BufferReader for Inlet<T> {
    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn init(&mut self, block_id: BlockId, port_id: PortId, inbox: BlockInbox) {
        self.core.init(block_id, port_id, inbox);
    }

    fn validate(&self) -> Result<(), Error> {
        self.connection
            .as_ref()
            .map(drop)
            .ok_or_else(|| self.core.not_connected_error())
    }

    async fn notify_finished(&mut self) {
        if let Some(connection) = &self.connection {
            connection.change(|queue| queue.abandoned = true);
        }
    }

    // The end of the stream travels in the queue, not in a message.
    fn finish(&mut self) {}

    fn finished(&self) -> bool {
        self.connection
            .as_ref()
            .is_none_or(|connection| connection.lock().closed)
    }

    fn block_id(&self) -> BlockId {
        self.core.block_id()
    }

    fn port_id(&self) -> PortId {
        self.core.port_id()
    }
}

impl<T: Send + 'static> BufferWriter for Outlet<T> {
    type Reader = Inlet<T>;

    fn init(&mut self, block_id: BlockId, port_id: PortId, inbox: BlockInbox) {
        self.core.init(block_id, port_id, inbox);
    }

    fn validate(&self) -> Result<(), Error> {
        self.connections
            .first()
            .map(drop)
            .ok_or_else(|| self.core.not_connected_error())
    }

    fn connect(&mut self, inlet: &mut Inlet<T>) {
        // An end that belongs to no block, as in a test, has nobody to wake.
        let notifier = |core: &PortCore| {
            if core.is_bound() {
                core.notifier()
            } else {
                BlockNotifier::new()
            }
        };
        let queue = Arc::new(Mutex::new(Queue {
            items: VecDeque::new(),
            bursts: 0,
            // A test reads only once the block has done all that it can.
            max_bursts: if inlet.core.is_bound() {
                self.max_bursts
            } else {
                CAPACITY
            },
            closed: false,
            abandoned: false,
        }));
        inlet.connection = Some(Connection {
            queue: queue.clone(),
            peer: notifier(&self.core),
        });
        self.connections.push(Connection {
            queue,
            peer: notifier(&inlet.core),
        });
    }

    async fn notify_finished(&mut self) {
        for connection in &self.connections {
            connection.change(|queue| queue.closed = true);
        }
    }

    fn block_id(&self) -> BlockId {
        self.core.block_id()
    }

    fn port_id(&self) -> PortId {
        self.core.port_id()
    }
}
