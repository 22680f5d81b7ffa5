//! The interface that TypeScript calls. `addon.ts` declares and documents it.

#[cfg(feature = "test-client")]
mod test_client;
mod watcher;

use std::io::{self, ErrorKind};
use std::sync::Arc;

use napi::bindgen_prelude::{BufferSlice, Function};
use napi::{Env, Error, Result};
use napi_derive::napi;
use quinn_proto::{StreamId, VarInt};
use rustls::sign::SingleCertAndKey;

use crate::event::Event;
use crate::http3::Request;
use crate::quic::config::{Options, load_certificate};
use crate::quic::{self, Connection};
use watcher::Watcher;

#[napi]
pub struct Identity(Arc<SingleCertAndKey>);

#[napi]
impl Identity {
    #[napi(constructor, catch_unwind)]
    pub fn new(chain_pem: String, key_pem: String) -> Result<Self> {
        match load_certificate(&chain_pem, &key_pem) {
            Ok(certificate) => Ok(Self(Arc::new(certificate.into()))),
            Err(error) => Err(Error::from_reason(error.to_string())),
        }
    }
}

#[napi(object, object_from_js = false)]
pub struct Turn {
    pub events: Vec<Event>,
    pub wait_ms: Option<f64>,
}

/// Once it is closed, its methods do nothing.
#[napi]
pub struct Endpoint {
    // Fields are dropped in order, and the watchers must be dropped before the sockets they watch.
    watchers: Vec<Watcher>,
    open: Option<quic::Endpoint>,
    #[napi(readonly)]
    pub port: u16,
}

#[napi]
impl Endpoint {
    #[napi(constructor, catch_unwind)]
    pub fn new(env: Env, options: Options, on_readable: Function<(), ()>) -> Result<Self> {
        let endpoint = quic::Endpoint::bind(options).map_err(to_node_error)?;
        let port = endpoint.port()?;
        let watch = |descriptor| Watcher::start(env, descriptor, &on_readable);
        let watchers = endpoint.descriptors().map(watch).collect::<Result<_>>()?;

        Ok(Self { watchers, open: Some(endpoint), port })
    }

    #[napi(catch_unwind)]
    pub fn turn(&mut self, is_readable: bool) -> Turn {
        let turn = self.open.as_mut().map(|endpoint| endpoint.turn(is_readable));
        let (events, wait) = turn.unwrap_or_default();

        Turn { events, wait_ms: wait.map(|wait| wait.as_secs_f64() * 1000.0) }
    }

    #[napi]
    pub fn stop_accepting(&mut self) {
        if let Some(endpoint) = &mut self.open {
            endpoint.is_accepting = false;
        }
    }

    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.watchers.clear();
        self.open = None;
    }

    #[napi(catch_unwind)]
    pub fn accept(&mut self, connection: u32, identity: &Identity) {
        if let Some(endpoint) = &mut self.open {
            endpoint.accept(connection, identity.0.clone());
        }
    }

    #[napi(catch_unwind)]
    pub fn disconnect(&mut self, connection: u32, code: u32) {
        if let Some(endpoint) = &mut self.open {
            endpoint.disconnect(connection, code.into());
        }
    }

    #[napi]
    pub fn go_away(&mut self, connection: u32) {
        self.with_connection(connection, |connection, _| connection.go_away());
    }

    #[napi]
    pub fn resume(&mut self, connection: u32, stream: i64) {
        self.with_connection(connection, |connection, events| {
            connection.resume(stream_id(stream), events);
        });
    }

    #[napi]
    pub fn send_fields(&mut self, connection: u32, stream: i64, fields: Vec<String>) {
        self.with_request(connection, stream, |request, quic| request.send_fields(quic, &fields));
    }

    #[napi]
    pub fn send_data(&mut self, connection: u32, stream: i64, chunk: BufferSlice) -> bool {
        self.with_request(connection, stream, |request, quic| request.send_data(quic, &chunk))
            .unwrap_or(false)
    }

    #[napi]
    pub fn finish(&mut self, connection: u32, stream: i64) {
        self.with_request(connection, stream, Request::finish);
    }

    #[napi]
    pub fn abort(&mut self, connection: u32, stream: i64, code: u32) {
        self.with_request(connection, stream, |request, quic| request.abort(quic, code.into()));
    }

    fn with_connection<T>(
        &mut self,
        id: u32,
        act: impl FnOnce(&mut Connection, &mut Vec<Event>) -> T,
    ) -> Option<T> {
        self.open.as_mut()?.with_connection(id, act)
    }

    fn with_request<T>(
        &mut self,
        connection: u32,
        stream: i64,
        act: impl FnOnce(&mut Request, &mut quinn_proto::Connection) -> T,
    ) -> Option<T> {
        self.with_connection(connection, |connection, _| {
            connection.with_request(stream_id(stream), act)
        })?
    }
}

fn stream_id(stream: i64) -> StreamId {
    VarInt::from_u64(stream as u64).expect("it came in an event").into()
}

/// For the failures that an operator can fix, the message is the error code that Node would use.
fn to_node_error(error: io::Error) -> Error {
    Error::from_reason(match error.kind() {
        ErrorKind::AddrInUse => "EADDRINUSE".to_owned(),
        ErrorKind::AddrNotAvailable => "EADDRNOTAVAIL".to_owned(),
        ErrorKind::PermissionDenied => "EACCES".to_owned(),
        _ => error.to_string(),
    })
}
