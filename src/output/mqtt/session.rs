//! One connection to the broker after another, until the run ends.

use std::{
    cell::{Cell, RefCell},
    sync::{Arc, atomic::Ordering, mpsc::SyncSender},
    time::{Duration, Instant},
};

use rumqttc::{
    AsyncClient, ClientError, ConnectionError, Event, EventLoop, LastWill, MqttOptions, Packet, QoS,
};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

use super::{
    Broker, Progress,
    publisher::{Message, OFFLINE, ONLINE, Publisher},
    topics::Topics,
    trouble::why,
};
use crate::output::latest::{Latest, MAX_VALUES};

/// The broker sends the last will after one and a half of these.
const KEEP_ALIVE: Duration = Duration::from_secs(15);
const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// A connection that lasted this long was sound.
const STEADY: Duration = Duration::from_secs(10);
/// The pause between passes through the table.
const PASS_EVERY: Duration = Duration::from_millis(100);
/// With longer than this between passes, the broker has held modtap up.
const BEHIND: Duration = Duration::from_secs(1);
/// MQTT does not mark the end of the retained messages, so a silence must.
const RETAINED_SILENCE: Duration = Duration::from_millis(200);
const RETAINED_WAIT: Duration = Duration::from_secs(3);
const MAX_PACKET: usize = 256 * 1024;
/// How many messages may wait for the socket.
const QUEUE: usize = 64;

pub struct Sessions {
    pub broker: Broker,
    pub topics: Topics,
    pub latest: Latest,
    pub began: Instant,
    pub progress: Arc<Progress>,
    pub tell: SyncSender<String>,
    pub ending: watch::Receiver<bool>,
}

/// What the broker has sent during one connection.
#[derive(Default)]
struct Inbox {
    /// When it confirmed the subscription, or sent the last retained message.
    last_retained: Cell<Option<Instant>>,
    /// The availability topics that an earlier connection or run left online.
    left_online: RefCell<Vec<String>>,
    has_home_assistant_started: Cell<bool>,
}

impl Sessions {
    pub async fn run(self, mut publisher: Publisher) {
        let (address, bus) = (&self.broker.address, &self.topics.bus);
        let (mut pause, mut last_trouble, mut brief) = (FIRST_RETRY, None, 0_u32);
        loop {
            let (client, mut events) = AsyncClient::new(self.options(), QUEUE);
            let trouble = match events.poll().await {
                Err(error) => format!("cannot connect to the broker at {address}: {}", why(&error)),
                Ok(_) => {
                    self.progress.was_connected.store(true, Ordering::Relaxed);
                    if brief < 2 {
                        self.say(format!("publishing bus {bus} to the broker at {address}"));
                        last_trouble = None;
                    }
                    let began = Instant::now();
                    let Err(error) = self.session(&client, &mut events, &mut publisher).await
                    else {
                        return;
                    };
                    brief = brief.saturating_add(1);
                    if began.elapsed() >= STEADY {
                        (pause, last_trouble, brief) = (FIRST_RETRY, None, 0);
                    }
                    match brief {
                        ..2 => format!("lost the broker at {address}: {}", why(&error)),
                        _ => format!(
                            "the broker at {address} keeps ending the connection, as it does if \
                             another modtap publishes a bus named {bus} (see --bus-name)"
                        ),
                    }
                }
            };
            if last_trouble.as_ref() != Some(&trouble) {
                self.say(format!("{trouble}; trying again"));
                last_trouble = Some(trouble);
            }
            // With a part left to chance, many buses do not all come back in the same instant.
            if self.ends_within(pause.mul_f32(0.75 + fastrand::f32() / 4.0)).await {
                return;
            }
            pause = (2 * pause).min(LONGEST_RETRY);
        }
    }

    fn options(&self) -> MqttOptions {
        let mut options = self.broker.options(format!("modtap-{}", self.topics.bus));
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET, MAX_PACKET);
        options.set_last_will(LastWill::new(self.topics.status(), OFFLINE, QoS::AtLeastOnce, true));
        options
    }

    /// `Ok` when the run is over.
    async fn session(
        &self,
        client: &AsyncClient,
        events: &mut EventLoop,
        publisher: &mut Publisher,
    ) -> Result<(), ConnectionError> {
        let inbox = Inbox::default();
        let mut receiving = std::pin::pin!(self.receive(events, &inbox));
        tokio::select! {
            error = &mut receiving => return Err(error),
            sent = self.send(client, publisher, &inbox) => {
                sent.map_err(|_| ConnectionError::RequestsDone)?;
            }
        }
        // The broker closes the connection once it has read all up to the goodbye.
        receiving.await;
        Ok(())
    }

    /// Also does the writing to the socket, and so must run for anything to be sent.
    async fn receive(&self, events: &mut EventLoop, inbox: &Inbox) -> ConnectionError {
        let birth = self.topics.birth();
        loop {
            match events.poll().await {
                Err(error) => return error,
                Ok(Event::Incoming(Packet::SubAck(_))) => {
                    inbox.last_retained.set(Some(Instant::now()));
                }
                Ok(Event::Incoming(Packet::Publish(message))) => {
                    let is_online = message.payload == ONLINE;
                    if birth.as_ref() == Some(&message.topic) {
                        let has_started = is_online && !message.retain;
                        inbox.has_home_assistant_started.update(|had| had || has_started);
                    } else if message.retain {
                        inbox.last_retained.set(Some(Instant::now()));
                        let mut left_online = inbox.left_online.borrow_mut();
                        if is_online && left_online.len() < MAX_VALUES {
                            left_online.push(message.topic);
                        }
                    }
                }
                Ok(_) => {}
            }
        }
    }

    async fn send(
        &self,
        client: &AsyncClient,
        publisher: &mut Publisher,
        inbox: &Inbox,
    ) -> Result<(), ClientError> {
        let status = |payload| vec![Message::retained(self.topics.status(), payload)];
        // Before the bus is called online, or Home Assistant would show an earlier run's readings.
        publish(client, self.take_back_earlier(client, inbox).await?).await?;
        if let Some(birth) = self.topics.birth() {
            client.subscribe(birth, QoS::AtMostOnce).await?;
        }
        publish(client, publisher.start_over()).await?;
        publish(client, status(ONLINE)).await?;
        let Progress { covered, missed, .. } = &*self.progress;
        let mut is_behind = covered.load(Ordering::Relaxed) > 0 || self.began.elapsed() > BEHIND;
        loop {
            if inbox.has_home_assistant_started.take() {
                publish(client, publisher.start_over()).await?;
                publish(client, status(ONLINE)).await?;
            }
            let is_last = *self.ending.borrow();
            let (table, now) = (self.latest.copy(), Instant::now());
            let messages = publisher.pass(&table, missed.load(Ordering::Relaxed), now, is_last);
            let (readings, states) = (table.totals.readings, table.values() as u64);
            drop(table);
            publish(client, messages).await?;
            let new = readings - covered.swap(readings, Ordering::Relaxed);
            if is_behind {
                missed.fetch_add(new.saturating_sub(states), Ordering::Relaxed);
            }
            if is_last {
                publish(client, status(OFFLINE)).await?;
                return client.disconnect().await;
            }
            is_behind = now.elapsed() > BEHIND;
            self.ends_within(PASS_EVERY).await;
        }
    }

    /// The messages that make unavailable whatever the broker still has as online.
    async fn take_back_earlier(
        &self,
        client: &AsyncClient,
        inbox: &Inbox,
    ) -> Result<Vec<Message>, ClientError> {
        client.subscribe(self.topics.any_availability(), QoS::AtMostOnce).await?;
        let silence = async {
            while inbox.last_retained.get().is_none_or(|last| last.elapsed() < RETAINED_SILENCE) {
                sleep(RETAINED_SILENCE / 4).await;
            }
        };
        let _whatever_has_come = timeout(RETAINED_WAIT, silence).await;
        client.unsubscribe(self.topics.any_availability()).await?;
        let topics = inbox.left_online.take().into_iter();
        Ok(topics.map(|topic| Message::retained(topic, OFFLINE)).collect())
    }

    /// Waits that long, unless the run ends.
    async fn ends_within(&self, pause: Duration) -> bool {
        timeout(pause, self.ending.clone().wait_for(|&is_over| is_over)).await.is_ok()
    }

    fn say(&self, news: String) {
        let _dropped_if_unread = self.tell.try_send(news);
    }
}

/// No message needs a receipt: one is lost only with its connection, and the next tells all anew.
async fn publish(client: &AsyncClient, messages: Vec<Message>) -> Result<(), ClientError> {
    for Message { topic, payload, retain } in messages {
        client.publish(topic, QoS::AtMostOnce, retain, payload).await?;
    }
    Ok(())
}
