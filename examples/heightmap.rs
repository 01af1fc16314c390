//! Writes heights, pictures or a mesh of any window of any world. It needs no window or GPU.

mod common {
    pub mod cli;
    pub mod world;
}

use std::{
    error::Error,
    io::{IsTerminal, stderr},
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

use bevy::math::{DVec2, UVec2};
use bevy_diamond_square::{
    HeightRange, Heightmap, Job, Picture, Stencil, Triangulation, formats, prelude::*,
};
use common::{
    cli,
    world::{WorldArgs, one_of, pair},
};

/// Samples on a side of the default window of an endless world.
const ENDLESS_SIZE: u32 = 1024;
/// The most cells on a side of the default window of a world too large to write whole.
const OVERVIEW_SIZE: u32 = 4096;
/// The same for a mesh, which takes 60 bytes a sample.
const MESH_SIZE: u32 = 1024;
/// How far the linear colours of a mesh may stray, which keeps the edges of shores and snowfields.
const COLOR_TOLERANCE: f32 = 0.03;

#[derive(clap::Parser)]
#[command(
    about = "Write heights, pictures or a mesh of a world. With --input alone, convert a heightmap."
)]
struct Args {
    #[command(flatten)]
    world: WorldArgs,
    /// Whether the world repeats, ends or goes on
    #[arg(long)]
    extent: Option<ExtentKind>,
    /// Finest cells on a side of the world: a power of two
    #[arg(long, value_name = "N")]
    world_size: Option<u32>,
    /// Finest cells between seeded points: a power of two
    #[arg(long, value_name = "N")]
    feature_size: Option<u32>,
    /// How much of each level's amplitude the next keeps, from 0 to 1
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    roughness: Option<f32>,
    /// How a new point is interpolated
    #[arg(long, value_parser = one_of(STENCILS))]
    stencil: Option<Stencil>,
    /// The first sample, in finest samples
    #[arg(long, value_name = "X,Z", value_parser = pair::<i64>, allow_hyphen_values = true)]
    origin: Option<[i64; 2]>,
    /// Write N × N samples [default: the whole of a finite world]
    #[arg(long, value_name = "N")]
    size: Option<u32>,
    /// Put samples 2^L finest samples apart [default: 0, or more if the whole world would not fit]
    #[arg(long, value_name = "L")]
    lod: Option<u8>,
    /// Write an 8-bit PNG picture instead of heights
    #[arg(long, value_parser = one_of(PICTURES))]
    picture: Option<Picture>,
    /// The metres by which a mesh may leave the ground, for fewer triangles [default: 0]
    #[arg(long, value_name = "METRES", conflicts_with = "picture", allow_hyphen_values = true)]
    tolerance: Option<f32>,
    /// The file to write: .r32, .r16, .raw, .png or .exr for heights, .glb for a mesh, or
    /// .terrain.ron for the settings
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Print the figures as one line of JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum ExtentKind {
    Wrapping,
    Bounded,
    Endless,
}

const STENCILS: &[(&str, Stencil)] =
    &[("classic", Stencil::Classic), ("smooth", Stencil::Smooth), ("midpoint", Stencil::Midpoint)];
const PICTURES: &[(&str, Picture)] =
    &[("colour", Picture::Color), ("normal", Picture::Normal), ("hillshade", Picture::Hillshade)];

/// Heights to write, and what is known of them.
struct Sampled {
    map: Heightmap,
    cell: DVec2,
    sea_level: f32,
    world_size: Option<u32>,
}

fn main() {
    run(&cli::parse()).unwrap_or_else(|error| cli::fail(error));
}

fn run(args: &Args) -> Result<(), Box<dyn Error>> {
    if args.writes("ron") {
        return Ok(args.generator()?.write(&args.out)?);
    } else if args.is_mesh() {
        return write_mesh(args);
    } else if args.tolerance.is_some() {
        return Err("--tolerance is for a mesh, so --out must end in .glb".into());
    }
    formats::check_export_path(&args.out)?;

    let sampled =
        match args.is_conversion().then(|| args.world.import(false)).transpose()?.flatten() {
            Some(imported) => Sampled {
                cell: imported.spacing.map_or(DVec2::ONE, |spacing| spacing.as_dvec2()),
                sea_level: 0.0,
                world_size: Some(imported.heights.width()),
                map: imported.heights,
            },
            None => generate(args)?,
        };
    let range = args.world.height_range.map(|[low, high]| HeightRange::new(low, high));
    let scale = match args.picture {
        Some(_) => None,
        // With an input the range describes that file, and added detail may well go beyond it.
        None => {
            let range = range.filter(|_| args.world.input.is_none());
            with_progress("Writing", |job| formats::export(&args.out, &sampled.map, range, job))?
                .scale
        }
    };
    report(args, &sampled, scale);
    Ok(())
}

fn build(args: &Args) -> Result<(Terrain, SampleWindow), Box<dyn Error>> {
    let generator = args.generator()?;
    let terrain = with_progress("Generating", |job| generator.build_with(job))?;
    let window = args.window(&terrain);
    Ok((terrain, window))
}

fn about_window(error: impl Error) -> String {
    format!("{error} (see --size, --lod and --origin)")
}

fn sample(terrain: &Terrain, window: SampleWindow) -> Result<Sampled, String> {
    Ok(Sampled {
        map: terrain.heightmap(window).map_err(about_window)?,
        cell: terrain.cell_size() * f64::from(1 << window.lod),
        sea_level: terrain.sea_level(),
        world_size: terrain.extent().cells().map(|cells| cells.x),
    })
}

fn generate(args: &Args) -> Result<Sampled, Box<dyn Error>> {
    let (terrain, window) = build(args)?;
    let sampled = sample(&terrain, window)?;
    if let Some(picture) = args.picture {
        with_progress("Painting", |job| terrain.export_picture(&args.out, window, picture, job))?;
    }
    Ok(sampled)
}

fn write_mesh(args: &Args) -> Result<(), Box<dyn Error>> {
    let (terrain, window) = build(args)?;
    let settings = Triangulation::within(args.tolerance.unwrap_or_default());
    let settings = settings.with_color_tolerance(COLOR_TOLERANCE).with_seamless(true);
    let mesh = with_progress("Meshing", |job| terrain.triangulate(window, &settings, job));
    mesh.map_err(about_window)?.write_glb(&args.out)?;
    report(args, &sample(&terrain, window)?, None);
    Ok(())
}

impl Args {
    fn writes(&self, extension: &str) -> bool {
        self.out.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    fn is_mesh(&self) -> bool {
        self.writes("glb") && self.picture.is_none()
    }

    /// Whether nothing is asked for but the input in another format.
    fn is_conversion(&self) -> bool {
        let world = &self.world;
        world.preset.is_none()
            && world.config.is_none()
            && (self.origin, self.size, self.lod, self.picture) == (None, None, None, None)
    }

    fn generator(&self) -> Result<TerrainGenerator, Box<dyn Error>> {
        let exact = |imported| TerrainGenerator::from_imported(imported).with_erosion(None);
        let mut generator = self.world.generator(TerrainGenerator::default(), exact)?;
        let kind = self.extent.unwrap_or(match generator.extent {
            Extent::Wrapping { .. } => ExtentKind::Wrapping,
            Extent::Bounded { .. } => ExtentKind::Bounded,
            _ => ExtentKind::Endless,
        });
        // A bounded world of 256 cells has 257 samples, and people know it by either number.
        let is_samples =
            |size: u32| kind == ExtentKind::Bounded && size > 2 && (size - 1).is_power_of_two();
        let size = self.world_size.map(|size| UVec2::splat(size - u32::from(is_samples(size))));
        let size = size.or(generator.extent.cells()).or(TerrainGenerator::default().extent.cells());
        let [width, depth] = size.unwrap_or_default().into();
        generator.extent = match kind {
            ExtentKind::Wrapping => Extent::Wrapping { width, depth },
            ExtentKind::Bounded => Extent::Bounded { width, depth },
            ExtentKind::Endless => Extent::Endless,
        };
        // Only a feature size that the user gave is an error when the world is too small for it.
        let fitting = generator.extent.cells().map_or(u32::MAX, |cells| cells.min_element());
        generator.feature_size = self.feature_size.unwrap_or(generator.feature_size.min(fitting));
        generator.roughness = self.roughness.unwrap_or(generator.roughness);
        generator.stencil = self.stencil.unwrap_or(generator.stencil);
        Ok(generator)
    }

    fn window(&self, terrain: &Terrain) -> SampleWindow {
        // A world that is too large for one window is written coarser, unless a window is given.
        let cells = terrain.extent().cells().filter(|_| self.size.is_none()).unwrap_or_default();
        let is_too_large = (cells + 1).as_u64vec2().element_product() > SampleWindow::MAX_SAMPLES;
        let most =
            if self.is_mesh() { Some(MESH_SIZE) } else { is_too_large.then_some(OVERVIEW_SIZE) };
        let fitting = most.map(|most| SampleWindow::lod_to_fit(cells.max_element(), most));
        let lod = self.lod.or(fitting).unwrap_or_default();
        let [x, z] = self.origin.unwrap_or_default();
        let coarser = |cells: UVec2| cells.map(|side| side.checked_shr(lod.into()).unwrap_or(0));
        let whole = match terrain.extent() {
            // A mesh needs the first samples of the next repeat too, for its copies to meet.
            Extent::Wrapping { width, depth } => {
                coarser(UVec2::new(width, depth)).max(UVec2::ONE) + u32::from(self.is_mesh())
            }
            Extent::Bounded { width, depth } => coarser(UVec2::new(width, depth)) + 1,
            _ => UVec2::splat(ENDLESS_SIZE),
        };
        let size = self.size.map_or(whole, UVec2::splat);
        SampleWindow::new(size.x, size.y).at(x, z).with_lod(lod)
    }
}

fn report(args: &Args, sampled: &Sampled, scale: Option<HeightRange>) {
    let Sampled { map, cell, sea_level, world_size } = sampled;
    let (width, depth, range) = (map.width(), map.depth(), map.range());
    if args.json {
        let figures = serde_json::json!({
            "width": width, "depth": depth, "cell": cell.x, "cell_z": cell.y, "min": range.min, "max": range.max,
            "sea_level": sea_level, "world_size": world_size, "scale": scale.map(|scale| [scale.min, scale.max]),
        });
        return println!("{figures}");
    }
    let (path, cell) = (args.out.display(), cell.x as f32);
    println!(
        "Wrote {path}: {width} × {depth} samples, {cell} m apart, from {} to {} m",
        range.min, range.max
    );
    if let Some(scale) = scale {
        println!("0 stands for {} m, and 65535 for {} m", scale.min, scale.max);
    }
}

/// Does some work, and shows on a terminal how far it has come if it takes long.
fn with_progress<T: Send>(what: &str, work: impl FnOnce(&Job) -> T + Send) -> T {
    let (job, start) = (Job::default(), Instant::now());
    if !stderr().is_terminal() {
        return work(&job);
    }
    thread::scope(|scope| {
        let worker = scope.spawn(|| work(&job));
        while !worker.is_finished() {
            if start.elapsed() > Duration::from_millis(300) {
                eprint!("{what}: {:3.0}%\r", 100.0 * job.progress());
            }
            thread::sleep(Duration::from_millis(20));
        }
        eprint!("{:20}\r", "");
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
