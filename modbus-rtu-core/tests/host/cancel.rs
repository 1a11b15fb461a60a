//! Dropping a transaction on tokio.

use std::future::poll_fn;
use std::io::Read;
use std::pin::pin;
use std::sync::atomic::{AtomicU16, Ordering::SeqCst};
use std::task::Poll;
use std::thread;

use modbus_rtu_core::host::TokioBus;
use modbus_rtu_core::{AsyncBus, Duration};

use crate::support::*;

/// Runs `future` until it has suspended `limit` times, and drops it there.
async fn cut_short<T>(future: impl Future<Output = T>, limit: usize) -> Option<T> {
    let (mut future, mut suspended) = (pin!(future), 0);
    poll_fn(|cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending if suspended == limit => Poll::Ready(None),
        Poll::Pending => {
            suspended += 1;
            Poll::Pending
        }
    })
    .await
}

/// Answers each one-register read with its address, slowly and in three pieces.
fn answer_with_address(mut connection: Connection, last: &AtomicU16) {
    let mut request = connection.frame(READ);
    while connection.stream.read_exact(&mut request).is_ok() {
        connection.transaction = u16::from_be_bytes([request[0], request[1]]);
        let at = if request.len() == 8 { 2 } else { 8 };
        let address = u16::from_be_bytes([request[at], request[at + 1]]);
        assert!(last.swap(address, SeqCst) < address, "a request was sent again");
        for piece in connection.frame(&[3, 2, request[at], request[at + 1]]).chunks(4) {
            thread::sleep(Duration::from_millis(3).into());
            connection.send(piece);
        }
    }
}

#[test]
fn after_a_drop_at_any_await_the_next_call_gets_its_own_reply() {
    for form in FORMS {
        let (gateway, last) = (Gateway::up(form), AtomicU16::new(0));
        thread::scope(|scope| {
            scope.spawn(|| answer_with_address(gateway.accept(), &last));
            runtime().block_on(async {
                let mut bus = TokioBus::open(gateway.endpoint()).await.unwrap();
                let mut value = [0];
                for limit in 0..8 {
                    let address = 1 + 3 * limit as u16;
                    // The second is dropped while it sees out the first.
                    for address in [address, address + 1] {
                        let read = bus.read_holding_registers(PEER, address, &mut value);
                        if let Some(result) = cut_short(read, limit).await {
                            result.unwrap();
                            assert_eq!(value, [address]);
                        }
                    }
                    bus.read_holding_registers(PEER, address + 2, &mut value).await.unwrap();
                    assert_eq!(value, [address + 2], "{form:?}");
                }
            });
        });
    }
}

#[test]
fn a_call_dropped_while_it_connects_is_never_sent() {
    for form in FORMS {
        let gateway = Gateway::up(form);
        thread::scope(|scope| {
            scope.spawn(|| {
                gateway.accept().expect_end();
                gateway.accept().expect(READ).reply(READ_REPLY).expect_end();
            });
            runtime().block_on(async {
                let (mut bus, mut values) = (TokioBus::new(gateway.endpoint()), [0; 3]);
                assert!(cut_short(bus.write_register(PEER, 1, 3), 0).await.is_none());
                bus.read_holding_registers(PEER, 0x6B, &mut values).await.unwrap();
                assert_eq!(values, VALUES);
            });
        });
    }
}
