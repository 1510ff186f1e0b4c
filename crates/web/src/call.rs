//! Runs a session: its actions become orders, and what those bring comes back as events. Nothing is
//! decided here.

use std::{collections::VecDeque, time::Duration};

use abpir_format::Date;
use abpir_proto::v1::GetInfoRequest;
use abpir_protocol::{Action, Closed, Event, Job, PeerEvent, PeerId, Session, Time, opaque_debug};
use wasm_bindgen::prelude::wasm_bindgen;

use crate::{
    catalogs::Catalogs,
    exchange::{Exchange, Head, Reply},
    failure::Failure,
    frames::encode,
    job::Work,
    ledger::Ledger,
    order::{Order, Verb},
    results::Outcome,
};

/// A browser does not say how far a request has gone. So a server's silence counts only from the
/// time at which it would have all of it at so many bytes a second.
const SLOWEST_UPLOAD: usize = 16 << 10;

/// One call of a client. Times are in milliseconds from its start.
#[wasm_bindgen]
pub struct Call {
    session: Session,
    catalogs: Catalogs,
    ledger: Ledger,
    /// `None` once the result has been taken.
    work: Option<Work>,
    exchanges: Vec<Option<Exchange>>,
    orders: VecDeque<Order>,
    job: Option<Job>,
    closed: Option<Closed>,
    /// Whether the session has been told of something since it last advanced.
    has_news: bool,
}

#[wasm_bindgen]
impl Call {
    /// Gives it the date, in milliseconds since 1970, just before it first advances.
    pub fn start(&mut self, date: f64) {
        self.session.trust(self.ledger.trust(Date::default().after(time(date))));
    }

    /// Decides what to do `now`.
    pub fn advance(&mut self, now: f64) {
        let now = time(now);
        self.has_news = false;
        self.session.advance(now);
        while let Some(action) = self.session.next_action() {
            self.carry_out(action, now);
        }
        self.closed = self.closed.take().or_else(|| self.session.take_closed());
    }

    /// The next thing to do with a server.
    pub fn next_order(&mut self) -> Option<Order> {
        self.orders.pop_front()
    }

    /// When to advance even if nothing has happened.
    pub fn wake_at(&self) -> Option<f64> {
        self.session.wake_at().map(milliseconds)
    }

    /// The time within which the job that is due hides its work on the secret, or 0.
    pub fn hidden_time(&self) -> f64 {
        match &self.job {
            Some(Job::Secret(task)) => milliseconds(task.hidden_time()),
            _ => 0.0,
        }
    }

    /// Runs the job if one is due, and says whether to advance again at once.
    pub fn work(&mut self) -> Result<bool, Failure> {
        if let (Some(job), Some(work)) = (self.job.take(), &mut self.work) {
            let result = work.run(job, &self.catalogs, &self.ledger)?;
            self.tell(Event::Done(result));
        }
        Ok(self.has_news)
    }

    /// The bytes decoded so far and in all.
    pub fn progress(&self) -> Vec<f64> {
        self.work.iter().flat_map(Work::progress).map(|bytes| bytes as f64).collect()
    }

    /// The head of a reply has come.
    pub fn on_head(
        &mut self,
        server: usize,
        status: u16,
        content_type: Option<String>,
        grpc_status: Option<String>,
        grpc_message: Option<String>,
    ) {
        let head = Head { status, content_type, grpc_status, grpc_message };
        self.go_on(server, |exchange| exchange.on_head(head));
    }

    /// More of its body has come `now`.
    pub fn on_bytes(&mut self, server: usize, bytes: &[u8], now: f64) {
        self.tell(Event::Peer(server, PeerEvent::Moved(time(now))));
        self.go_on(server, |exchange| exchange.on_bytes(bytes));
    }

    /// Its body has ended.
    pub fn on_end(&mut self, server: usize) {
        self.go_on(server, Exchange::on_end);
    }

    /// The request has failed.
    pub fn on_failure(&mut self, server: usize) {
        self.go_on(server, Exchange::on_failure);
    }

    /// Once the servers are done with: how long the result must be held back (rule 8).
    pub fn quiet_time(&self) -> Option<f64> {
        let copying = self.work.as_ref().map(Work::copying_time).unwrap_or_default();
        self.closed.as_ref().map(|closed| milliseconds(closed.quiet_time() + copying))
    }

    /// The result. This can be called once, when there is a quiet time.
    pub fn finish(&mut self) -> Result<Outcome, Failure> {
        let (work, closed) = self.work.take().zip(self.closed.take()).expect("the call has ended");
        work.finish(closed)
    }
}

impl Call {
    pub(crate) fn new(
        session: Session,
        servers: usize,
        work: Work,
        catalogs: Catalogs,
        ledger: Ledger,
    ) -> Self {
        Self {
            exchanges: (0..servers).map(|_| None).collect(),
            session,
            catalogs,
            ledger,
            work: Some(work),
            orders: VecDeque::new(),
            job: None,
            closed: None,
            has_news: false,
        }
    }

    fn carry_out(&mut self, action: Action, now: Time) {
        match action {
            // The browser connects when it has a request to send, and does not say to what.
            Action::Connect(id) => self.tell(Event::Peer(id, PeerEvent::Connected(None))),
            Action::GetInfo(id) | Action::RecallInfo(id) => {
                let order = request(id, "GetInfo", encode(&GetInfoRequest {}));
                self.send(order, Reply::Info(None));
            }
            Action::GetCatalog(id, message) => {
                self.send(request(id, "GetCatalog", encode(&message)), Reply::Chunks);
            }
            Action::Answer(id, upload) => {
                let query = upload.whole();
                let order = request(id, "AnswerWhole", encode(&query));
                self.send(Order { query_length: Some(query.data.len()), ..order }, Reply::Chunks);
                let sending = Duration::from_secs((query.data.len() / SLOWEST_UPLOAD) as u64);
                self.tell(Event::Peer(id, PeerEvent::Moved(now + sending)));
            }
            Action::Read(id) => self.go_on(id, |_| {}),
            Action::Cancel(id) | Action::Disconnect(id) | Action::Release(id) => self.abort(id),
            Action::Run(job) => self.job = Some(job),
        }
    }

    fn send(&mut self, order: Order, reply: Reply) {
        self.abort(order.server);
        self.exchanges[order.server] = Some(Exchange::new(reply));
        self.orders.push_back(order);
    }

    fn abort(&mut self, id: PeerId) {
        if self.exchanges[id].take().is_some() {
            self.orders.push_back(Order::new(Verb::Abort, id));
        }
    }

    /// Applies `news` to a server's exchange, which then ends the action under way or reads on.
    fn go_on(&mut self, id: PeerId, news: impl FnOnce(&mut Exchange)) {
        let Some(Some(exchange)) = self.exchanges.get_mut(id) else { return };
        news(exchange);
        match exchange.next_event() {
            Some(event) => self.tell(Event::Peer(id, event)),
            None => self.orders.push_back(Order::new(Verb::Read, id)),
        }
    }

    fn tell(&mut self, event: Event) {
        self.session.handle(event);
        self.has_news = true;
    }
}

opaque_debug!(Call);

fn request(server: PeerId, method: &'static str, body: Vec<u8>) -> Order {
    Order { method, body, ..Order::new(Verb::Send, server) }
}

fn time(milliseconds: f64) -> Time {
    Duration::try_from_secs_f64(milliseconds / 1e3).unwrap_or_default()
}

fn milliseconds(time: Time) -> f64 {
    time.as_secs_f64() * 1e3
}
