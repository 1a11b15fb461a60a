//! Our gateway, between clients and a serial bus that are both played by hand.

use std::net::{Shutdown, SocketAddr};
use std::sync::mpsc;
use std::thread;

use modbus_rtu_core::host::{self, Endpoint, HostBus, Listen, Stopper};
use modbus_rtu_core::trace::{Trace, TraceKind};
use modbus_rtu_core::{Bus, Duration, Error, Peer, UnitId};

use crate::support::*;

const OTHER_READ: &[u8] = &[0x03, 0x00, 0x10, 0x00, 0x03];
const OTHER_VALUES: &[u8] = &[0x03, 0x06, 9, 9, 9, 9, 9, 9];
/// A unit whose requests time out quickly, and whose late replies may come at any time.
const SLOW: Peer = Peer::new(UnitId::including_reserved(18))
    .with_timeout(Duration::from_millis(300))
    .with_quiet_period(Duration::from_millis(1))
    .with_reply_limit(Duration::from_secs(600));

struct Rig {
    address: SocketAddr,
    stopper: Stopper,
    /// The far end of the bus.
    adapter: Gateway,
}

impl Rig {
    fn client(&self, unit: u8) -> Connection {
        let mut client = Connection::to(Form::Tcp, self.address);
        client.unit = unit;
        client
    }

    /// Returns once the gateway has seen all that was sent to it before.
    fn settle(&self) {
        let mut client = self.client(17);
        (0..3).for_each(|_| _ = client.ask(&[0]).answered(&[0x80, 0x01]));
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.stopper.stop();
    }
}

fn rig(configure: impl Fn(host::Gateway) -> host::Gateway, test: impl Fn(&Rig, &mut Connection)) {
    rig_on(Form::RtuOverTcp, configure, test);
}

fn rig_on(
    form: Form,
    configure: impl Fn(host::Gateway) -> host::Gateway,
    test: impl Fn(&Rig, &mut Connection),
) {
    rig_with(form, |endpoint| endpoint, configure, test);
}

fn rig_with(
    form: Form,
    endpoint: impl FnOnce(Endpoint) -> Endpoint,
    configure: impl Fn(host::Gateway) -> host::Gateway,
    test: impl Fn(&Rig, &mut Connection),
) {
    let gateway = host::Gateway::bind(Listen::tcp("127.0.0.1:0")).unwrap();
    let gateway = gateway.with_timing(PEER).with_peer(SLOW).with_queue_timeout(PATIENCE);
    let adapter = Gateway::up(form);
    let mut bus = HostBus::open(endpoint(adapter.endpoint())).unwrap();
    let rig = Rig { address: gateway.local_addr(), stopper: gateway.stopper(), adapter };
    let gateway = configure(gateway);
    thread::scope(|scope| {
        scope.spawn(move || gateway.serve(&mut bus).unwrap());
        let rig = rig;
        test(&rig, &mut rig.adapter.accept());
    });
}

fn unit(line: &mut Connection, unit: u8) -> &mut Connection {
    line.unit = unit;
    line
}

#[test]
fn replies_exceptions_custom_functions_and_broadcasts_pass_unchanged() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let mut client = rig.client(17);
            for (request, reply) in [
                (READ, READ_REPLY),
                (WRITE, &[0x86, 0x05][..]),
                (&[0x03, 0, 0, 0, 0], &[0x83, 0x03]),
                (&[70, 1, 2, 3], &[70, 9]),
            ] {
                client.ask(request);
                line.expect(request).reply(reply);
                client.answered(reply);
            }
            unit(&mut client, 0).ask(READ).answered(&[0x83, 0x0A]).ask(WRITE);
            unit(line, 0).expect(WRITE);
            unit(&mut client, 17).ask(READ);
            unit(line, 17).expect(READ).reply(READ_REPLY);
            client.answered(READ_REPLY);
        },
    );
}

#[test]
fn an_unanswered_write_gets_0b_and_is_not_repeated() {
    rig(
        |gateway| gateway.with_peer(SLOW.with_retries(3)),
        |rig, line| {
            rig.client(18).ask(WRITE).answered(&[0x86, 0x0B]);
            let mut client = rig.client(17);
            client.ask(READ);
            unit(line, 18).expect(WRITE);
            unit(line, 17).expect(READ).reply(READ_REPLY);
            client.answered(READ_REPLY);
        },
    );
}

#[test]
fn a_late_reply_reaches_no_other_request_and_holds_up_no_other_unit() {
    rig(
        |gateway| gateway,
        |rig, line| {
            rig.client(18).ask(READ).answered(&[0x83, 0x0B]);
            let (mut second, mut neighbour) = (rig.client(18), rig.client(17));
            second.ask(OTHER_READ);
            rig.settle();
            neighbour.ask(READ);
            unit(line, 18).expect(READ);
            unit(line, 17).expect(READ).reply(READ_REPLY);
            neighbour.answered(READ_REPLY);

            // Hearing the late reply ends the wait. Whether the next one is in time is up to the machine.
            unit(line, 18).reply(READ_REPLY).expect(OTHER_READ).reply(OTHER_VALUES);
            let reply = second.next_pdu();
            assert!(reply == OTHER_VALUES || reply == [0x83, 0x0B], "{reply:02X?}");
        },
    );
}

#[test]
fn a_damaged_frame_that_may_be_another_units_late_reply_leaves_the_reply_owed() {
    let twin = SLOW.with_unit(UnitId::including_reserved(19));
    rig(
        |gateway| gateway.with_peer(twin),
        |rig, line| {
            rig.client(18).ask(READ).answered(&[0x83, 0x0B]);
            let (mut client, mut neighbour) = (rig.client(19), rig.client(17));
            client.ask(READ);
            // This is what becomes of unit 18's late reply if the last bit of its address flips.
            let mut damaged = unit(line, 18).expect(READ).frame(READ_REPLY);
            damaged[0] = 19;
            unit(line, 19).expect(READ).send(&damaged);
            client.answered(&[0x83, 0x0B]).ask(OTHER_READ);
            rig.settle();
            neighbour.ask(READ);
            unit(line, 17).expect(READ).reply(READ_REPLY);
            neighbour.answered(READ_REPLY);
        },
    );
}

#[test]
fn exception_0b_from_a_further_gateway_leaves_the_reply_owed() {
    rig_on(
        Form::Tcp,
        |gateway| gateway.with_peer(SLOW.with_timeout(PATIENCE)),
        |rig, line| {
            let (mut client, mut neighbour) = (rig.client(18), rig.client(17));
            client.ask(READ);
            unit(line, 18).expect(READ).reply(&[0x83, 0x0B]);
            // That gateway would pass the late reply on as the answer to this.
            client.answered(&[0x83, 0x0B]).ask(OTHER_READ);
            rig.settle();
            neighbour.ask(READ);
            unit(line, 17).expect(READ).reply(READ_REPLY);
            neighbour.answered(READ_REPLY);
        },
    );
}

#[test]
fn a_dead_unit_fails_at_once_and_costs_the_line_nothing() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let mut client = rig.client(18);
            client.ask(READ).answered(&[0x83, 0x0B]).ask(WRITE).answered(&[0x86, 0x0B]);
            client.ask(READ).answered(&[0x83, 0x0B]).ask(WRITE).answered(&[0x86, 0x0A]);
            unit(&mut client, 17).ask(READ);
            unit(line, 18).expect(READ).expect(WRITE);
            unit(line, 17).expect(READ).reply(READ_REPLY);
        },
    );
}

#[test]
fn a_client_that_polls_several_units_never_waits_for_a_late_reply() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let mut client = rig.client(17);
            for round in 0..3 {
                unit(&mut client, 17).ask(READ);
                unit(line, 17).expect(READ).reply(READ_REPLY);
                client.answered(READ_REPLY);
                unit(&mut client, 18).ask(READ).answered(&[0x83, 0x0B]);
                if round == 0 {
                    unit(line, 18).expect(READ);
                }
            }
        },
    );
}

#[test]
fn a_dead_unit_fails_at_once_while_another_has_the_line() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let (mut dead, mut live) = (rig.client(18), rig.client(17));
            dead.ask(READ).answered(&[0x83, 0x0B]).ask(WRITE).answered(&[0x86, 0x0B]);
            live.ask(READ);
            unit(line, 18).expect(READ).expect(WRITE);
            unit(line, 17).expect(READ);
            for function in 1..=4 {
                dead.ask(&[function, 0, 0, 0, 1]).answered(&[function | 0x80, 0x0B]);
            }
            line.reply(READ_REPLY);
            live.answered(READ_REPLY);
        },
    );
}

#[test]
fn a_unit_that_was_heard_late_is_waited_for_from_then_on() {
    rig(
        |gateway| gateway,
        |rig, line| {
            rig.client(18).ask(READ).answered(&[0x83, 0x0B]);
            let mut client = rig.client(18);
            client.ask(OTHER_READ);
            unit(line, 18).expect(READ).reply(READ_REPLY).expect(OTHER_READ);
            thread::sleep((SLOW.timeout() + SLOW.timeout()).into());
            line.reply(OTHER_VALUES);
            client.answered(OTHER_VALUES);
        },
    );
}

#[test]
fn a_command_goes_ahead_of_waiting_polls() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let mut clients = [17; 4].map(|unit| rig.client(unit));
            clients[0].ask(READ);
            line.expect(READ);
            for (client, request) in clients[1..].iter_mut().zip([READ, READ, WRITE]) {
                client.ask(request);
                rig.settle();
            }
            line.reply(READ_REPLY).expect(WRITE).reply(WRITE);
            line.expect(READ).reply(READ_REPLY).expect(READ).reply(READ_REPLY);
        },
    );
}

#[test]
fn the_age_of_a_request_that_was_sent_ahead_counts_from_its_arrival() {
    let limit = Duration::from_secs(1);
    // More than are read ahead, too.
    for ahead in [1, 200] {
        rig(
            |gateway| gateway.with_queue_timeout(limit),
            |rig, line| {
                let mut client = rig.client(17);
                client.send(&[client.frame(READ), client.frame(WRITE).repeat(ahead)].concat());
                line.expect(READ);
                rig.settle();
                thread::sleep(limit.into());
                line.reply(READ_REPLY);
                client.answered(READ_REPLY);
                (0..ahead).for_each(|_| _ = client.answered(&[0x86, 0x0A]));
                rig.settle();
                client.ask(OTHER_READ);
                line.expect(OTHER_READ).reply(OTHER_VALUES);
            },
        );
    }
}

#[test]
fn a_write_that_a_tracer_has_held_up_is_dropped_if_it_is_too_old_or_its_client_has_gone() {
    for has_gone in [false, true] {
        let ((held, is_held), (release, is_released)) = (mpsc::channel(), mpsc::channel::<()>());
        let tracer = move |trace: Trace<'_>| {
            if trace.kind() == TraceKind::Sent && trace.bytes()[1] == WRITE[0] {
                held.send(()).unwrap();
                is_released.recv().unwrap();
            }
        };
        let limit = if has_gone { PATIENCE } else { Duration::from_secs(1) };
        rig_with(
            Form::RtuOverTcp,
            |endpoint| endpoint.with_tracer(tracer),
            |gateway| gateway.with_queue_timeout(limit).with_peer(HASTY.with_unit(SLOW.unit())),
            |rig, line| {
                let mut client = rig.client(18);
                client.ask(WRITE);
                is_held.recv().unwrap();
                if has_gone {
                    client.stream.shutdown(Shutdown::Write).unwrap();
                }
                rig.settle();
                thread::sleep(Duration::from_secs(1).into());
                release.send(()).unwrap();
                client.answered(&[0x86, 0x0A]);
                let mut next = rig.client(17);
                next.ask(READ);
                line.expect(READ).reply(READ_REPLY);
            },
        );
    }
}

#[test]
fn a_reply_that_bends_the_rules_is_passed_on() {
    let cases: [(&[u8], &[u8]); 5] = [
        // A 32-bit register, read and written.
        (&[4, 0, 0x14, 0, 1], &[4, 4, 0, 1, 0x86, 0xA0]),
        (&[6, 0x13, 0x89, 0, 1, 0x86, 0xA0], &[6, 0x13, 0x89, 0, 1, 0x86, 0xA0]),
        (WRITE, &[6, 0, 2, 0, 3]),
        // Byte counts that are too high and too low.
        (READ, &[3, 12, 0, 1, 0, 2, 0, 3]),
        (READ, &[3, 3, 0, 1, 0, 2, 0, 3]),
    ];
    for form in FORMS {
        rig_on(
            form,
            |gateway| gateway,
            |rig, line| {
                let mut client = rig.client(17);
                for (request, reply) in cases {
                    client.ask(request);
                    line.expect(request).reply(reply);
                    client.answered(reply);
                }
            },
        );
    }
}

#[test]
fn a_mapped_unit_answers_under_the_address_that_was_asked() {
    let [zero, direct] = [0, 255].map(UnitId::including_reserved);
    rig(
        |gateway| gateway.with_unit_mapped(direct, PEER.unit()).with_unit_mapped(zero, PEER.unit()),
        |rig, line| {
            for mut client in [255, 0, 17].map(|unit| rig.client(unit)) {
                client.ask(WRITE);
                line.expect(WRITE).reply(WRITE);
                client.answered(WRITE);
            }
        },
    );
}

#[test]
fn a_request_of_another_protocol_is_discarded() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let mut client = rig.client(17);
            let mut foreign = client.frame(WRITE);
            foreign[3] = 1;
            client.send(&foreign).ask(READ);
            line.expect(READ).reply(READ_REPLY);
            client.answered(READ_REPLY);
        },
    );
}

#[test]
fn a_client_that_sends_ahead_gets_one_turn_like_the_others() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let (mut greedy, mut modest) = (rig.client(17), rig.client(17));
            greedy.send(&greedy.frame(READ).repeat(5));
            line.expect(READ);
            modest.ask(WRITE);
            rig.settle();
            line.reply(READ_REPLY).expect(WRITE).reply(WRITE);
            (0..4).for_each(|_| _ = line.expect(READ).reply(READ_REPLY));
            (0..5).for_each(|_| _ = greedy.answered(READ_REPLY));
            modest.answered(WRITE);
        },
    );
}

#[test]
fn the_requests_of_a_client_that_has_gone_are_dropped() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let (mut first, mut gone, mut last) = (rig.client(17), rig.client(17), rig.client(17));
            first.send(&[first.frame(READ), first.frame(WRITE)].concat());
            line.expect(READ);
            gone.send(&gone.frame(WRITE).repeat(40));
            rig.settle();
            drop((first, gone));
            last.ask(OTHER_READ);
            rig.settle();
            line.reply(READ_REPLY).expect(OTHER_READ).reply(OTHER_VALUES);
            last.answered(OTHER_VALUES).ask(READ);
            line.expect(READ).reply(READ_REPLY);
        },
    );
}

#[test]
fn broadcasts_go_out_although_their_client_has_not_stayed() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let (mut first, mut gone) = (rig.client(17), rig.client(0));
            first.ask(READ);
            line.expect(READ);
            let broadcasts = [1, 2, 3].map(|value| [6, 0, 0, 0, value]);
            for broadcast in &broadcasts {
                unit(&mut gone, 0).ask(broadcast);
                unit(&mut gone, 17).ask(WRITE);
            }
            drop(gone);
            rig.settle();
            line.reply(READ_REPLY);
            broadcasts.iter().for_each(|broadcast| _ = unit(line, 0).expect(broadcast));
        },
    );
}

#[test]
fn a_broadcast_that_is_cut_off_does_not_pass_for_sent() {
    // On Modbus TCP a broadcast waits out its timeout, so the bus is sure to be lost during it.
    rig_on(
        Form::Tcp,
        |gateway| gateway,
        |rig, line| {
            let mut bus = HostBus::open(Endpoint::tcp(rig.address.to_string())).unwrap();
            thread::scope(|scope| {
                scope
                    .spawn(|| unit(line, 0).expect(WRITE).stream.shutdown(Shutdown::Both).unwrap());
                let sent = bus.write_register(PEER.with_unit(UnitId::BROADCAST), 1, 3);
                assert_fails!(sent, Error::OutcomeUnknown(_));
            });
        },
    );
}

#[test]
fn a_client_that_closes_its_own_direction_still_gets_the_reply_on_the_line() {
    rig(
        |gateway| gateway,
        |rig, line| {
            let mut client = rig.client(17);
            client.ask(READ);
            line.expect(READ);
            client.stream.shutdown(Shutdown::Write).unwrap();
            rig.settle();
            line.reply(READ_REPLY);
            client.answered(READ_REPLY).expect_end();
        },
    );
}

#[test]
fn a_full_queue_a_long_wait_and_a_shutdown_get_0a() {
    let limit = Duration::from_secs(1);
    rig(
        |gateway| gateway.with_queue_limit(1).with_queue_timeout(limit),
        |rig, line| {
            let (mut first, mut second) = (rig.client(17), rig.client(17));
            for stop in [false, true] {
                first.ask(READ);
                line.expect(READ);
                second.ask(WRITE);
                rig.settle();
                rig.client(17).ask(WRITE).answered(&[0x86, 0x0A]);
                if stop {
                    rig.stopper.stop();
                    second.answered(&[0x86, 0x0A]).expect_end();
                    line.reply(READ_REPLY);
                } else {
                    thread::sleep(limit.into());
                    line.reply(READ_REPLY);
                    second.answered(&[0x86, 0x0A]);
                }
                first.answered(READ_REPLY);
            }
            line.expect_end();
        },
    );
}

#[test]
fn read_only_refuses_whatever_may_change_something() {
    rig(
        |gateway| gateway.with_read_only(true),
        |rig, line| {
            let mut client = rig.client(17);
            let restart_listen_only_and_clear = [1, 4, 10, 20].map(|sub| vec![8, 0, sub, 0, 0]);
            let others =
                [5, 6, 15, 16, 21, 22, 23, 43, 70].map(|function| vec![function, 13, 0, 0, 0]);
            for request in restart_listen_only_and_clear.iter().chain(&others) {
                client.ask(request).answered(&[request[0] | 0x80, 0x01]);
            }
            client.ask(READ);
            line.expect(READ).reply(READ_REPLY);
            client.answered(READ_REPLY);
        },
    );
}

#[test]
fn read_only_lets_no_write_ride_inside_a_read() {
    rig(
        |gateway| gateway.with_read_only(true),
        |rig, line| {
            let mut client = rig.client(17);
            // The examples of the application protocol, §6.
            let file = [0x14, 0x0E, 6, 0, 4, 0, 1, 0, 2, 6, 0, 3, 0, 9, 0, 2];
            let (echo, fifo) = ([8, 0, 0, 0xA5, 0x37], [0x18, 0x04, 0xDE]);
            for read in [READ, &[7], &[0x11], &echo, &file, &fifo, &[0x2B, 0x0E, 1, 0]] {
                // A slave that frames by length would find the read, and then the write.
                let both = [&rtu_frame(17, read)[1..], &rtu_frame(17, WRITE)].concat();
                client.ask(&both).answered(&[read[0] | 0x80, 0x01]).ask(read);
                line.expect(read).reply(&[read[0] | 0x80, 0x02]);
                client.answered(&[read[0] | 0x80, 0x02]);
            }
        },
    );
}

#[test]
fn a_bus_that_is_lost_leaves_its_request_open_and_is_opened_again() {
    let brief = CUT_OFF.with_reply_limit(Duration::ZERO);
    rig(
        |gateway| gateway.with_peer(brief),
        |rig, line| {
            let mut client = rig.client(17);
            client.ask(WRITE);
            line.expect(WRITE);
            line.stream.shutdown(Shutdown::Both).unwrap();
            client.answered(&[0x86, 0x0B]).ask(READ);
            rig.adapter.accept().expect(READ).reply(READ_REPLY);
            client.answered(READ_REPLY);
        },
    );
}
