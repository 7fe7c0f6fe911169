//! The workbench's server, without a browser. The page itself is tested in `tests/browser`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use base64::Engine;

use crate::harness::*;

const NAMES_A_FILE: &str = r#"{
    "asset": { "version": "2.0" }, "nodes": [{ "mesh": 0 }], "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
    "accessors": [{ "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 3 }],
    "bufferViews": [{ "buffer": 0, "byteLength": 36 }], "buffers": [{ "uri": "../scene.toml" }]
}"#;
const TETRAHEDRON: &str =
    "v 0 0 0\nv 9 0 0\nv 0 9 0\nv 0 0 9\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

struct Server {
    child: Child,
    host: String,
    query: String,
    scratch: Scratch,
}

impl Server {
    fn start() -> Self {
        let scratch = Scratch::with_scene(BEAM);
        let mut line = String::new();
        let mut command = Command::new(env!("CARGO_BIN_EXE_nifem"));
        command
            .args(["sculpt", "scene.toml", "--no-open", "--quiet", "--json"])
            .current_dir(scratch.path(""));
        let mut child = command
            .env("TMPDIR", scratch.path(""))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        let printed: serde_json::Value = serde_json::from_str(&line).unwrap();
        let (host, query) = printed["url"]
            .as_str()
            .unwrap()
            .strip_prefix("http://")
            .unwrap()
            .split_once('/')
            .unwrap();
        Self {
            child,
            host: host.to_owned(),
            query: query.to_owned(),
            scratch,
        }
    }

    /// The status and the rest of the answer. `?` at the end of the target stands for the token.
    fn ask(&self, target: &str, headers: &[&str], body: &[u8]) -> (u16, String) {
        let target = target
            .strip_suffix('?')
            .map_or(target.to_owned(), |path| format!("{path}{}", self.query));
        let has = |name: &str| headers.iter().any(|header| header.starts_with(name));
        let host = if has("Host") {
            String::new()
        } else {
            format!("Host: {}\r\n", self.host)
        };
        let close = if has("Connection") {
            ""
        } else {
            "Connection: close\r\n"
        };
        let others: String = headers
            .iter()
            .map(|header| format!("{header}\r\n"))
            .collect();
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let head = format!(
            "{target} HTTP/1.1\r\n{host}{close}{others}Content-Length: {}\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
        let mut status = [0; 12];
        let mut rest = Vec::new();
        stream.read_exact(&mut status).unwrap();
        if !has("Connection") {
            // A refusal may leave the body unread, which resets the connection after the answer.
            let _ = stream.read_to_end(&mut rest);
        }
        (
            String::from_utf8_lossy(&status[9..]).parse().unwrap(),
            String::from_utf8_lossy(&rest).into_owned(),
        )
    }

    fn upload(&self, name: &str, body: &[u8]) -> (u16, String) {
        self.ask(
            "POST /upload?",
            &[&format!(
                "X-Name: {}",
                base64::engine::general_purpose::STANDARD.encode(name)
            )],
            body,
        )
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn only_its_own_page_is_answered() {
    let server = Server::start();
    let other = Server::start();
    assert!(server.host.starts_with("127.0.0.1:") && server.query != other.query);
    let upgrade = [
        "Connection: Upgrade",
        "Upgrade: websocket",
        "Sec-WebSocket-Version: 13",
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
    ];
    let [own, neighbour] = [&server.host, &other.host].map(|host| format!("Origin: http://{host}"));
    let rebound = format!(
        "Host: {}",
        server.host.replace("127.0.0.1", "elsewhere.example")
    );
    for (target, headers, welcome) in [
        ("GET /", &[][..], 200),
        ("GET /download/scene", &[], 200),
        ("POST /upload", &[], 400),
        ("GET /socket", &upgrade, 101),
    ] {
        let status = |query: &str, header: &str| {
            server
                .ask(
                    &format!("{target}{query}"),
                    &[headers, &[header]].concat(),
                    &[],
                )
                .0
        };
        assert_eq!(status("?", &own), welcome, "{target}");
        let strangers = [
            ("", &*own),
            ("?token=", &own),
            (&other.query, &own),
            ("?", &neighbour),
            ("?", "Origin: null"),
            ("?", &rebound),
        ];
        strangers.into_iter().for_each(|(query, header)| {
            assert_eq!(status(query, header), 403, "{target}{query} with {header}")
        });
    }
}

#[test]
fn no_request_names_a_file_and_a_bad_upload_loses_nothing() {
    let server = Server::start();
    assert_eq!(server.ask("GET /page/viewer/viewer.js", &[], &[]).0, 200);
    for target in [
        "GET /page/../scene.toml",
        "GET /page/%2e%2e/viewer/viewer.js",
        "GET /scene.toml?",
        "GET /download/scene.toml?",
    ] {
        assert_eq!(server.ask(target, &[], &[]).0, 404, "{target}");
    }
    for (name, body, status, says) in [
        ("part.obj", &b"v 0 0\n"[..], 400, "part.obj, line 1"),
        ("flat.obj", b"v 0 0 0\nv 0 0 0\nv 0 0 0\nf 1 2 3\n", 400, ""),
        (
            "part.gltf",
            NAMES_A_FILE.as_bytes(),
            400,
            "`../scene.toml`, another file",
        ),
        (
            "part.3mf",
            b"PK",
            400,
            "part.3mf: this is not a whole 3MF package",
        ),
        ("scene.toml", BEAM.as_bytes(), 400, "command line"),
        (
            "big.stl",
            &vec![0; (128 << 20) + 1],
            413,
            "larger than 128 MB",
        ),
    ] {
        let answer = server.upload(name, body);
        assert!(answer.0 == status && answer.1.contains(says), "{answer:?}");
        assert!(
            server
                .ask("GET /download/scene?", &[], &[])
                .1
                .contains("name = \"wall\"")
        );
    }
    server.scratch.summary("simulate", &[]);
    assert_eq!(
        server
            .upload(
                "beam.GLB",
                &std::fs::read(server.scratch.path("results/deformed.glb")).unwrap()
            )
            .0,
        200
    );
    assert!(
        server
            .ask("GET /download/scene?", &[], &[])
            .1
            .contains("mesh = \"beam.GLB\"")
    );
    assert_eq!(
        server.upload("../escaped.obj", TETRAHEDRON.as_bytes()).0,
        200
    );
    assert!(
        server
            .ask("GET /download/scene?", &[], &[])
            .1
            .contains("mesh = \"escaped.obj\"")
    );
    assert!(!server.scratch.path("escaped.obj").exists());
}

#[test]
fn a_busy_port_and_a_bad_file_are_named() {
    let scratch = Scratch::with_scene("units = 3");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    assert_exit(
        &scratch.nifem(&["sculpt", "--no-open", "--port", &port]),
        1,
        &[&format!("port {port}: it is in use")],
    );
    for (file, says) in [
        ("scene.toml", "scene.toml:1"),
        ("absent.stl", "cannot read"),
        ("absent.sculpt", "cannot read"),
    ] {
        assert_exit(&scratch.nifem(&["sculpt", "--no-open", file]), 2, &[says]);
    }
}

#[test]
fn the_report_holds_no_name_as_markup_and_the_glb_is_the_deformed_surface() {
    let scratch = Scratch::with_scene(BEAM);
    let summary = scratch.summary(
        "simulate",
        &[
            "support.0.name=<img>",
            "material.young=0.5 GPa",
            "load.0.force=[0, -10, 0]",
        ],
    );
    let report = std::fs::read_to_string(scratch.path("results/report.html")).unwrap();
    assert!(report.len() > 100_000 && !report.contains("<img>") && !report.contains("://"));

    let glb = std::fs::read(scratch.path("results/deformed.glb")).unwrap();
    let word = |at: usize| u32::from_le_bytes(glb[at..at + 4].try_into().unwrap()) as usize;
    assert!(glb.starts_with(b"glTF") && word(8) == glb.len());
    let document: serde_json::Value = serde_json::from_slice(&glb[20..20 + word(12)]).unwrap();
    assert_near(
        -5.0 - number(&document, "/accessors/0/min/1"),
        1e3 * number(&summary, "/max_displacement_m"),
        0.02,
    );
}
