//! Runs a built example on a virtual X display, with a real keyboard and mouse.

use std::{
    collections::HashSet,
    fs::{self, File},
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

const WIDTH: usize = 1280;
const HEIGHT: usize = 720;

/// A `RUST_LOG` filter that has wgpu log each render pass, but not the commands within a pass.
const LOG_RENDER_PASSES: &str = "wgpu_core::command=trace,wgpu_core::command::=error";
/// Text that the filter above puts in the log once per frame and camera: Bevy's last render pass.
const FRAME_MARKER: &str = "render pass with 'upscaling'";
/// Frames after which an example must have handled an input. With pipelined rendering, two frames
/// may already be under way when the input is sent.
const INPUT_LATENCY: usize = 3;

/// A command that runs an example's binary, which `cargo test` has built beside the tests.
pub fn example(name: &str) -> Command {
    let path =
        std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples").join(name);
    let path = path.with_extension(std::env::consts::EXE_EXTENSION);
    assert!(path.exists(), "run `cargo build --examples` first");
    Command::new(path)
}

/// A child process that is killed when this is dropped.
struct KillOnDrop(Child);

impl Drop for KillOnDrop {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// An Xvfb display of 1280 × 720, and the example that is running on it.
pub struct VirtualDisplay {
    program: Option<KillOnDrop>,
    _server: KillOnDrop,
    display: String,
    folder: tempfile::TempDir,
}

/// The RGB pixels of a screenshot, or of the part of the virtual display that no panel covers.
#[derive(PartialEq)]
pub struct ScreenImage(Vec<[u8; 3]>);

impl ScreenImage {
    /// Reads the whole of a PNG file.
    pub fn from_png(path: &Path) -> Self {
        let decoder = png::Decoder::new(BufReader::new(File::open(path).unwrap()));
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        assert_eq!(reader.next_frame(&mut bytes).unwrap().color_type, png::ColorType::Rgb);
        Self(bytes.as_chunks().0.to_vec())
    }

    /// Whether the image shows shaded land, and not a blank screen, only sky or sea, or noise.
    pub fn shows_land(&self) -> bool {
        let land = self.0.iter().filter(|[_, green, blue]| green > blue);
        let shades: HashSet<u8> = land.map(|[_, green, _]| *green).collect();
        // Three in four neighbouring pixels are alike on textured ground, and one in eight in
        // noise.
        let smooth = self.0.windows(2).filter(|pair| pair[0][1].abs_diff(pair[1][1]) < 16).count();
        self.land() > 0.2 && shades.len() > 40 && smooth * 2 > self.0.len()
    }

    /// The share of the pixels that differ visibly between two images, from 0 to 1.
    pub fn difference(&self, other: &Self) -> f64 {
        let differs = |(a, b): &(&[u8; 3], &[u8; 3])| (0..3).any(|i| a[i].abs_diff(b[i]) > 12);
        self.0.iter().zip(&other.0).filter(differs).count() as f64 / self.0.len() as f64
    }

    /// The share of the pixels that differ visibly, ignoring the sea, whose ripples never stop.
    pub fn land_difference(&self, other: &Self) -> f64 {
        let is_land = |[_, green, blue]: [u8; 3]| green > blue;
        let pairs = self.0.iter().zip(&other.0);
        let masked = pairs.map(|(&a, &b)| if is_land(a) || is_land(b) { a } else { b });
        Self(masked.collect()).difference(other)
    }

    /// Whether much of the image is green, as the brown of the sky below the horizon is not.
    pub fn shows_grass(&self) -> bool {
        let grass = self.0.iter().filter(|[red, green, blue]| green > red && green > blue);
        5 * grass.count() > self.0.len()
    }

    /// The share of the pixels that are greener than they are blue, which sky and sea never are.
    pub fn land(&self) -> f64 {
        self.0.iter().filter(|[_, green, blue]| green > blue).count() as f64 / self.0.len() as f64
    }
}

impl VirtualDisplay {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut server = Command::new("Xvfb");
        server.args([
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-noreset",
            "-screen",
            "0",
            "1280x720x24",
            "-fbdir",
        ]);
        let mut server = KillOnDrop(
            server.arg(folder.path()).stdout(Stdio::piped()).spawn().expect("Xvfb is installed"),
        );
        let mut number = String::new();
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        Self { program: None, _server: server, display: format!(":{}", number.trim()), folder }
    }

    /// The path of a file in the example's working folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, name: &str) -> Command {
        let mut command = example(name);
        command.env("DISPLAY", &self.display).env("NO_COLOR", "1").current_dir(self.folder.path());
        command
    }

    /// Ends any running example, starts the named example, and gives its window the keyboard focus.
    pub fn start(&mut self, name: &str, arguments: &[&str]) {
        self.program = None;
        let log = File::create(self.path("log")).unwrap();
        let mut command = self.command(name);
        command.args(arguments).env("RUST_LOG", LOG_RENDER_PASSES).stderr(log);
        self.program = Some(KillOnDrop(command.spawn().unwrap()));
        self.wait_for_log("Creating new window", 1);
        self.input("search --sync --onlyvisible --name . windowfocus --sync");
    }

    /// Sends `xdotool` commands.
    pub fn input(&self, commands: &str) {
        let status = Command::new("xdotool")
            .args(commands.split(' '))
            .env("DISPLAY", &self.display)
            .status();
        assert!(status.expect("xdotool is installed").success(), "{commands}");
    }

    /// Sends `xdotool` commands, and waits until the example has drawn a frame that handled them.
    /// On a software renderer a frame can take seconds, so no fixed sleep is long enough.
    pub fn input_and_wait(&mut self, commands: &str) {
        self.input(commands);
        let frames = |screen: &Self| screen.full_log().matches(FRAME_MARKER).count();
        let handled = frames(self) + INPUT_LATENCY;
        self.wait("frames after the input", |screen| frames(screen) >= handled);
    }

    /// Moves the pointer to a pixel, and waits until the example has seen it there.
    pub fn hover(&mut self, [x, y]: [u32; 2]) {
        self.input_and_wait(&format!("mousemove {x} {y}"));
    }

    /// Clicks once, and waits until the example has handled the click.
    ///
    /// The pointer hovers first, because Bevy's picking clicks what was hovered a frame earlier.
    /// The press and the release are sent together, because egui takes a press that lasts over
    /// 0.8 s, which may be less than a frame, for a drag.
    pub fn click(&mut self, pixel: [u32; 2]) {
        self.hover(pixel);
        self.input_and_wait("click 1");
    }

    fn full_log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap()
    }

    /// The example's log so far, without the lines that only serve to count frames.
    pub fn log(&self) -> String {
        self.full_log().split_inclusive('\n').filter(|line| !line.contains(" TRACE ")).collect()
    }

    pub fn wait_for_log(&mut self, text: &str, times: usize) {
        self.wait(text, |screen| screen.log().matches(text).count() >= times);
    }

    /// Polls until `condition` holds. If the example exits or four minutes pass, saves the screen
    /// and panics.
    pub fn wait(&mut self, what: &str, mut condition: impl FnMut(&Self) -> bool) {
        let start = Instant::now();
        while !condition(self) {
            let has_ended = self
                .program
                .as_mut()
                .is_some_and(|program| program.0.try_wait().unwrap().is_some());
            if has_ended || start.elapsed() > Duration::from_secs(240) {
                let dump = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{what}.xwd"));
                fs::copy(self.path("Xvfb_screen0"), &dump).unwrap();
                panic!(
                    "never happened: {what} (the screen is in {})\n{}",
                    dump.display(),
                    self.log()
                );
            }
            sleep(Duration::from_millis(200));
        }
    }

    pub fn view(&self) -> ScreenImage {
        // An XWD file ends with the pixels, as blue, green, red and a spare byte.
        let dump = fs::read(self.path("Xvfb_screen0")).unwrap();
        let pixels: &[[u8; 4]] = dump[dump.len() - 4 * WIDTH * HEIGHT..].as_chunks().0;
        ScreenImage(
            pixels
                .chunks(WIDTH)
                // The many shades of a line of text over the sky would pass for land.
                .skip(32)
                .flat_map(|row| &row[340..1060])
                .map(|&[blue, green, red, _]| [red, green, blue])
                .collect(),
        )
    }

    /// Waits until land is drawn and has stopped changing.
    pub fn steady_view(&mut self) -> ScreenImage {
        let (mut last, mut since) = (self.view(), Instant::now());
        self.wait("steady land", |screen| {
            let view = screen.view();
            if view.land_difference(&last) > 0.005 || view.land() < 0.1 {
                (last, since) = (view, Instant::now());
            }
            since.elapsed() > Duration::from_secs(3)
        });
        last
    }
}
