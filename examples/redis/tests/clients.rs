//! The server as a process on loopback, driven by the `redis` crate and by raw bytes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::{Child, Command, Stdio};

use redis::{Commands, Connection};

struct Server {
    process: Child,
    address: String,
}

impl Server {
    fn client(&self) -> Connection {
        redis::Client::open(format!("redis://{}", self.address)).unwrap().get_connection().unwrap()
    }

    fn send(&self, bytes: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(bytes).unwrap();
        stream
    }

    /// Every reply to `bytes`, on a connection of their own.
    fn replies(&self, bytes: &[u8]) -> String {
        let stream = self.send(bytes);
        stream.shutdown(Shutdown::Write).unwrap();
        rest_of(stream)
    }

    fn subscriber(&self) -> TcpStream {
        let mut stream = self.send(b"SUBSCRIBE news\r\n");
        expect(&mut stream, "*3\r\n$9\r\nsubscribe\r\n$4\r\nnews\r\n:1\r\n");
        stream
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

fn with_server(test: impl FnOnce(&mut Server) -> redis::RedisResult<()> + Send + 'static) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_redis-example"));
    let process = command.args(["--port", "0"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut server = Server { process, address: String::new() };
    watchdog::within_deadline(move || {
        let line = BufReader::new(server.process.stdout.take().unwrap()).lines().next();
        server.address = line.unwrap().unwrap().replace("listening on ", "");
        assert!(server.address.starts_with("127.0.0.1:"));
        test(&mut server).unwrap();
    });
}

#[track_caller]
fn expect(stream: &mut TcpStream, expected: &str) {
    let mut bytes = vec![0; expected.len()];
    stream.read_exact(&mut bytes).unwrap();
    assert_eq!(String::from_utf8_lossy(&bytes), expected);
}

fn rest_of(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

#[test]
fn clients_share_binary_keys_and_values() {
    with_server(|server| {
        let (mut writer, mut reader) = (server.client(), server.client());
        let (key, value) = (&b"\r\n\xff\0"[..], Vec::from_iter((0..=255).cycle().take(1 << 20)));
        assert_eq!(writer.ping::<String>()?, "PONG");
        let () = writer.set::<_, &Vec<u8>, _>(key, &value)?;
        let () = writer.set("empty", "")?;
        assert_eq!(reader.get::<_, Vec<u8>>(key)?, value);
        assert_eq!(reader.get::<_, Option<String>>("empty")?, Some(String::new()));
        assert_eq!(reader.del::<_, usize>((key, "empty", "empty", "missing"))?, 2);
        assert_eq!(writer.get::<_, Option<String>>(key)?, None);
        Ok(())
    });
}

/// The client reads nothing until it has written more than the sockets' buffers hold.
#[test]
fn a_long_pipeline_is_answered_in_order() {
    with_server(|server| {
        let values = Vec::from_iter((0..2000).map(|n| format!("{n:8000}")));
        let mut pipeline = redis::pipe();
        for value in &values {
            pipeline.set("key", value).ignore().get("key");
        }
        assert!(pipeline.query::<Vec<String>>(&mut server.client())? == values);
        Ok(())
    });
}

#[test]
fn a_subscriber_gets_its_channels_and_can_go_back_to_commands() {
    with_server(|server| {
        let (mut publisher, mut subscriber) = (server.client(), server.client());
        let mut listener = subscriber.as_pubsub();
        listener.subscribe("a")?;
        listener.subscribe("b")?;
        for (channel, receivers) in [("a", 1), ("c", 0), ("b", 1)] {
            assert_eq!(publisher.publish::<_, _, usize>(channel, channel.repeat(2))?, receivers);
        }
        listener.unsubscribe("a")?;
        assert_eq!(publisher.publish::<_, _, usize>("a", "late")?, 0);
        for channel in ["a", "b"] {
            let message = listener.get_message()?;
            assert_eq!(message.get_channel_name(), channel);
            assert_eq!(message.get_payload::<String>()?, channel.repeat(2));
        }
        drop(listener);
        assert_eq!(subscriber.publish::<_, _, usize>("b", "late")?, 0);
        Ok(())
    });
}

#[test]
fn the_subscribed_state_has_replies_of_its_own() {
    with_server(|server| {
        let sent = "subscribe a b\nget k\nping\nunsubscribe\nunsubscribe\nget k\nquit\nping\n";
        let expected = "*3 $9 subscribe $1 a :1 *3 $9 subscribe $1 b :2 \
            -ERR this command is not allowed while subscribed *2 $4 pong $0  \
            *3 $11 unsubscribe $1 a :1 *3 $11 unsubscribe $1 b :0 *3 $11 unsubscribe $-1 :0 $-1 +OK ";
        assert_eq!(server.replies(sent.as_bytes()).replace("\r\n", " "), expected);
        Ok(())
    });
}

#[test]
fn a_wrong_command_gets_an_error_and_the_connection_goes_on() {
    with_server(|server| {
        for (sent, error) in [
            ("HELLO 3\r\n", "unknown command 'HELLO'"),
            ("*1\r\n$4\r\na\r\nb\r\n", r"unknown command 'a\r\nb'"),
            ("*0\r\n\r\nget\r\n", "wrong number of arguments for 'get' command"),
            ("SET k v EX 1\r\n", "SET takes no options here"),
        ] {
            let replies = server.replies(format!("{sent}GET k\r\n").as_bytes());
            assert_eq!(replies, format!("-ERR {error}\r\n$-1\r\n"));
        }
        Ok(())
    });
}

#[test]
fn a_malformed_frame_gets_an_error_and_ends_only_its_own_connection() {
    with_server(|server| {
        for (sent, error) in [
            ("*1\r\n".repeat(100_000), "expected a bulk string"),
            ("*two\r\n".into(), "invalid array length"),
            ("*1\r\n$-1\r\n".into(), "invalid bulk string"),
            ("*1\r\n$4\r\nPINGPONG\r\n".into(), "invalid bulk string"),
            ("SET k \"v\"\r\n".into(), "inline commands take no quotes here"),
            ("x".repeat(100_000), "line too long"),
            (format!("*1\r\n$9999999999999\r\n{}", "x".repeat(8 << 20)), "command too large"),
        ] {
            let replies = server.replies(format!("PING\r\n{sent}").as_bytes());
            assert_eq!(replies, format!("+PONG\r\n-ERR Protocol error: {error}\r\n"));
        }
        Ok(())
    });
}

#[test]
fn a_half_sent_command_waits_for_its_rest_and_delays_nobody() {
    with_server(|server| {
        let command = b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2\r\nvv\r\n";
        let mut other = server.client();
        for cut in 1..command.len() {
            let mut stream = server.send(&[b"PING\r\n", &command[..cut]].concat());
            expect(&mut stream, "+PONG\r\n");
            assert_eq!(other.del::<_, usize>("k")?, 0);
            stream.write_all(&command[cut..])?;
            expect(&mut stream, "+OK\r\n");
            assert_eq!(other.get::<_, String>("k")?, "vv");
            let () = other.del("k")?;
        }
        Ok(())
    });
}

#[test]
fn subscribers_that_stop_reading_or_die_are_dropped_and_the_rest_miss_nothing() {
    with_server(|server| {
        let (mut publisher, mut subscriber) = (server.client(), server.client());
        let mut listener = subscriber.as_pubsub();
        listener.subscribe("news")?;
        let (stuck, dead) = (server.subscriber(), server.subscriber());
        assert_eq!(publisher.publish::<_, _, usize>("news", "first")?, 3);
        listener.get_message()?;
        drop(dead);

        let mut sent = 0;
        loop {
            let text = vec![sent; 1 << 20];
            let receivers: usize = publisher.publish::<_, &Vec<u8>, _>("news", &text)?;
            assert!(listener.get_message()?.get_payload_bytes() == text);
            sent += 1;
            assert!(sent < 100, "{receivers} are still subscribed");
            if receivers == 1 {
                break;
            }
        }
        assert!(sent > 32, "it was cut off after only {sent} MiB");
        rest_of(stuck); // which returns only if the server has closed it
        Ok(())
    });
}

/// More messages come at once than a role's buffer holds.
#[test]
fn a_burst_from_many_publishers_cuts_nobody_off() {
    with_server(|server| {
        let mut subscriber = server.subscriber();
        let burst = "PUBLISH news x\r\n".repeat(50);
        for mut publisher in Vec::from_iter((0..100).map(|_| server.send(burst.as_bytes()))) {
            expect(&mut publisher, &":1\r\n".repeat(50));
        }
        expect(&mut subscriber, &"*3\r\n$7\r\nmessage\r\n$4\r\nnews\r\n$1\r\nx\r\n".repeat(5000));
        Ok(())
    });
}

#[cfg(unix)]
#[test]
fn ctrl_c_finishes_what_is_under_way_and_tells_subscribers() {
    with_server(|server| {
        let value = "x".repeat(1 << 20);
        let () = server.client().set("k", &value)?;
        let subscriber = server.subscriber();
        // These replies do not fit in the sockets' buffers, so the last commands have not run yet.
        let mut busy = server.send(format!("{}DEL k\r\n", "GET k\r\n".repeat(16)).as_bytes());
        expect(&mut busy, "$");

        let kill = format!("kill -INT {}", server.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status()?.success());
        assert_eq!(rest_of(subscriber), "-ERR the server is shutting down\r\n");
        let replies = format!("${}\r\n{value}\r\n", value.len()).repeat(16) + ":1\r\n";
        assert!(rest_of(busy) == replies[1..]);
        assert!(server.process.wait()?.success());
        Ok(())
    });
}
