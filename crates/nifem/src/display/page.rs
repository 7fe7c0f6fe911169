//! The page's files, which are part of the binary, and the report that is made of some of them.

use std::io::{self, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Map, Value};

macro_rules! files {
    ($($folder:literal: $($name:literal)*;)*) => {
        &[$($((
            concat!($folder, "/", $name),
            include_str!(concat!("../../page/", $folder, "/", $name)),
        ),)*)*]
    };
}

/// Each file's path under `page/`, and its text.
const FILES: &[(&str, &str)] = files! {
    "common": "base.css" "controls.css" "controls.js" "dom.js" "format.js" "icons.js" "verdict.css"
        "verdict.js";
    "report": "index.html" "main.js" "plot.js" "style.css" "tables.js";
    "viewer": "camera.js" "fields.js" "geometry.js" "gestures.js" "gl.js" "overlay.js" "packet.js"
        "picking.js" "picture.js" "regions.js" "renderer.js" "results.js" "shaders.js" "style.css"
        "toolbar.js" "types.js" "vectors.js" "viewer.js";
    "workbench": "brush.js" "clay-panel.js" "clay.js" "index.html" "layout.js" "link.js" "main.js"
        "merge.js" "notices.js" "outcome-panel.js" "panels.css" "part.css" "part.js" "placing.js"
        "setup-panel.js" "style.css";
};

/// The report's data lies between these.
const DATA_START: &str = "<script id=\"data\" type=\"application/octet-stream\">";
const DATA_END: &str = "</script>";

pub(crate) fn file(path: &str) -> Option<&'static str> {
    FILES
        .iter()
        .find(|(known, _)| *known == path)
        .map(|(_, text)| *text)
}

fn of_report(extension: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES
        .iter()
        .copied()
        .filter(move |(path, _)| path.ends_with(extension) && !path.starts_with("workbench/"))
}

/// The report's modules, each under its path. A module that is a `data:` address has no folder for
/// its imports to be relative to, so they are given in full.
fn import_map() -> Value {
    let module = |(path, text): (&str, &str)| {
        let folder = path.split('/').next().unwrap_or_default();
        let text = text
            .replace("from \"./", &format!("from \"{folder}/"))
            .replace("from \"../", "from \"");
        (
            path.to_owned(),
            format!("data:text/javascript;base64,{}", STANDARD.encode(text)).into(),
        )
    };
    serde_json::json!({ "imports": of_report(".js").map(module).collect::<Map<_, _>>() })
}

/// All that comes from the scene is in the packet, whose encoding has no character that means
/// anything in HTML.
pub(crate) fn write_report(out: &mut impl Write, packet: &[u8]) -> io::Result<()> {
    let style: String = of_report(".css").map(|(_, text)| text).collect();
    let (head, body) = file("report/index.html")
        .and_then(|text| text.split_once("</head>"))
        .expect("the page has a head");
    write!(
        out,
        "{head}<style>{style}</style>\n<script type=\"importmap\">{}</script>\n{}",
        import_map(),
        DATA_START
    )?;
    packet
        .chunks(3 << 14)
        .try_for_each(|chunk| out.write_all(STANDARD.encode(chunk).as_bytes()))?;
    write!(out, "{}\n</head>{body}", DATA_END)
}

/// The packet that a report holds.
pub(crate) fn read_report(html: &str) -> Option<Vec<u8>> {
    STANDARD
        .decode(html.split_once(DATA_START)?.1.split_once(DATA_END)?.0)
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_of_the_page_is_in_the_binary() {
        for folder in ["common", "report", "viewer", "workbench"] {
            for entry in
                std::fs::read_dir(format!("{}/page/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap()
            {
                let path = format!("{folder}/{}", entry.unwrap().file_name().display());
                assert!(file(&path).is_some(), "{path} is not listed");
            }
        }
    }
}
