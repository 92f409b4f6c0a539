//! Drives headless Chromium through its DevTools protocol, over a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --remote-debugging-pipe";

/// Ends once the page has loaded its data.
const LOADED: &str = "new Promise((done, fail) => {
    setInterval(() => document.documentElement.dataset.state && done(document.documentElement.dataset.state), 5);
    setTimeout(() => fail(new Error('the page never started')), 60000);
})";

/// One tab. Any message on its console, and any request but for a file that it was told to open, fails the test.
pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    address: String,
    loaded: bool,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn start() -> Browser {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // Chromium reads commands from descriptor 3 and replies on 4.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null"#, "sh"])
            .args(FLAGS.split_whitespace())
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .arg("about:blank")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        let address = String::new();
        let mut browser =
            Browser { process, replies, session: None, calls: 0, address, loaded: false, _profile: profile };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call("Target.attachToTarget", json!({"targetId": tab["targetId"], "flatten": true}));
        browser.session = Some(attached["sessionId"].clone());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.resize(1200, 700);
        browser
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.calls += 1;
        let mut message = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        write!(self.process.stdin.as_mut().unwrap(), "{message}\0").unwrap();
        loop {
            let mut reply = self.receive();
            if reply["id"] == self.calls {
                assert!(reply["error"].is_null(), "{method}: {reply}");
                return reply["result"].take();
            }
        }
    }

    fn receive(&mut self) -> Value {
        let mut bytes = Vec::new();
        self.replies.read_until(0, &mut bytes).unwrap();
        assert_eq!(bytes.pop(), Some(0), "Chromium has ended");
        let message: Value = serde_json::from_slice(&bytes).unwrap();
        match message["method"].as_str().unwrap_or_default() {
            "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" | "Log.entryAdded" => panic!("{message}"),
            "Page.javascriptDialogOpening" | "Inspector.targetCrashed" => panic!("{message}"),
            "Network.requestWillBeSent" => assert_eq!(message["params"]["request"]["url"], self.address),
            "Page.loadEventFired" => self.loaded = true,
            _ => {}
        }
        message
    }

    pub fn open(&mut self, page: &Path) {
        (self.address, self.loaded) = (format!("file://{}", page.display()), false);
        self.call("Page.navigate", json!({"url": self.address}));
        while !self.loaded {
            self.receive();
        }
        assert_eq!(self.eval(LOADED), "ready");
    }

    pub fn resize(&mut self, width: u32, height: u32) {
        let metrics = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    /// The value of a JavaScript expression, once the page has drawn all that was asked of it.
    pub fn eval(&mut self, expression: &str) -> Value {
        let frames = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))";
        let expression = format!("{frames}.then(() => ({expression}))");
        let params = json!({"expression": expression, "awaitPromise": true, "returnByValue": true});
        let mut reply = self.call("Runtime.evaluate", params);
        assert!(reply["exceptionDetails"].is_null(), "{reply}");
        reply["result"]["value"].take()
    }

    /// The lines that a reader sees in an element, joined by ` | `.
    pub fn text(&mut self, selector: &str) -> String {
        let text = self.eval(&format!("document.querySelector({selector:?}).innerText"));
        text.as_str().unwrap().lines().filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" | ")
    }

    /// Presses keys, whose names are separated by spaces.
    pub fn press(&mut self, keys: &str) {
        for key in keys.split(' ') {
            self.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": key}));
            self.call("Input.dispatchKeyEvent", json!({"type": "keyUp", "key": key}));
        }
    }

    pub fn search(&mut self, query: &str) {
        self.press("/");
        self.call("Input.insertText", json!({"text": query}));
    }

    /// Sends a mouse event at a fraction of an element's width, half way down it.
    pub fn mouse(&mut self, selector: &str, across: f64, mut event: Value) {
        let area = self.eval(&format!("document.querySelector({selector:?}).getBoundingClientRect().toJSON()"));
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|key| area[key].as_f64().unwrap());
        (event["x"], event["y"]) = ((x + across * width).into(), (y + height / 2.0).into());
        self.call("Input.dispatchMouseEvent", event);
    }

    pub fn drag(&mut self, selector: &str, from: f64, to: f64) {
        for (kind, across) in [("mousePressed", from), ("mouseMoved", to), ("mouseReleased", to)] {
            self.mouse(selector, across, json!({"type": kind, "button": "left", "clickCount": 1}));
        }
    }

    pub fn click(&mut self, selector: &str, across: f64) {
        self.drag(selector, across, across);
    }
}

impl Drop for Browser {
    /// Chromium ends when its pipe is closed, which `wait` does first.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
