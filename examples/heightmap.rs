//! A command-line exporter: writes any region of a world as a heightmap, an image or a glTF mesh.
//! It needs no window or GPU.

mod common {
    pub mod cli;
    pub mod input;
    pub mod report;
    pub mod world;
}

use std::{
    error::Error,
    fmt::Display,
    io::{IsTerminal, stderr},
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

use bevy::math::{DVec2, UVec2};
use bevy_diamond_square::{
    HeightRange, Job, Picture, Stencil, Triangulation,
    formats::{self, Imported},
    prelude::*,
};
use common::{
    cli::{self, one_of, pair},
    report::{ExportedHeights, InputMetadata},
    world::WorldArgs,
};

/// The default side, in samples, of the region exported from an endless world.
const ENDLESS_SIZE: u32 = 1024;
/// The most cells on a side of the default export when a world is too large to export at full
/// resolution.
const OVERVIEW_SIZE: u32 = 4096;
/// The most cells on a side of the default mesh export. A mesh takes 60 bytes a sample.
const MESH_SIZE: u32 = 1024;
/// The most error in linear colour that mesh simplification may cause. The limit keeps the edges of
/// shores and snowfields sharp.
const COLOR_TOLERANCE: f32 = 0.03;

#[derive(clap::Parser)]
#[command(
    about = "Write heights, an image or a mesh of a world. With --input alone, convert a heightmap."
)]
struct Args {
    #[command(flatten)]
    world: WorldArgs,
    /// Whether the world repeats, ends or goes on
    #[arg(long)]
    extent: Option<ExtentKind>,
    /// LOD 0 cells on a side of the world: a power of two
    #[arg(long, value_name = "N")]
    world_size: Option<u32>,
    /// The size of the largest hills in LOD 0 cells, where diamond-square starts: a power of two
    #[arg(long, value_name = "N")]
    feature_size: Option<u32>,
    /// The factor on the random displacement from one subdivision to the next, from 0 to 1
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    roughness: Option<f32>,
    /// How diamond-square interpolates each new point
    #[arg(long, value_parser = one_of(STENCILS))]
    stencil: Option<Stencil>,
    /// The exported region's first corner, in LOD 0 samples
    #[arg(long, value_name = "X,Z", value_parser = pair::<i64>, allow_hyphen_values = true)]
    origin: Option<[i64; 2]>,
    /// Resample the whole of a finite world, or of an input, to N × N samples
    #[arg(long, value_name = "N", conflicts_with_all = ["origin", "size", "lod", "picture", "tolerance"])]
    fit: Option<u32>,
    /// Cut out N × N samples [default: the whole of a finite world]
    #[arg(long, value_name = "N")]
    size: Option<u32>,
    /// Sample every 2^L cells [default: 0, or more if the whole world would not fit]
    #[arg(long, value_name = "L")]
    lod: Option<u8>,
    /// Write an 8-bit PNG image instead of heights
    #[arg(long, value_parser = one_of(PICTURES))]
    picture: Option<Picture>,
    /// Simplify a mesh, with at most this error in height [default: 0]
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

fn main() {
    let args: Args = cli::parse();
    // A plain format conversion keeps the terracing of an 8-bit input, instead of smoothing it.
    let is_copy = args.is_conversion() && args.fit.is_none();
    let imported = args.world.input.import(!is_copy).unwrap_or_else(|error| cli::fail(error));
    run(&args, imported).unwrap_or_else(|error| cli::fail(args.with_flag_names(error)));
}

fn run(args: &Args, imported: Option<Imported>) -> Result<(), Box<dyn Error>> {
    if args.fit.is_some() && (args.writes("ron") || args.is_mesh()) {
        return Err("--fit is for heights; a mesh shows the whole world without it".into());
    } else if args.writes("ron") {
        return Ok(args.generator(imported)?.write(&args.out)?);
    } else if args.tolerance.is_some() && !args.is_mesh() {
        return Err("--tolerance is for a mesh, so --out must end in .glb".into());
    } else if !args.is_mesh() {
        formats::check_export_path(&args.out)?;
    }

    let source = InputMetadata::of(imported.as_ref());
    // With `--input`, `--height-range` describes the input file and not the output, whose added
    // detail may go beyond that range.
    let range = args.world.input.height_range.filter(|_| imported.is_none());
    let sampled = match imported {
        Some(imported) if args.is_conversion() => convert(imported, args.fit)?,
        imported => generate(args, imported)?,
    };
    let mut scale = None;
    if args.picture.is_none() && !args.is_mesh() {
        let range = range.map(|[low, high]| HeightRange::new(low, high));
        scale =
            with_progress("Writing", |job| formats::export(&args.out, &sampled.map, range, job))?
                .scale;
    }
    if args.json {
        sampled.print_json(&source, scale)
    } else {
        sampled.print(&source, scale, &args.out)
    }
    Ok(())
}

fn convert(
    Imported { heights, spacing, .. }: Imported,
    fit: Option<u32>,
) -> Result<ExportedHeights, Box<dyn Error>> {
    let (size, mut cell) = (heights.size(), spacing.map(|spacing| spacing.as_dvec2()));
    let map = fit.map(|side| heights.resampled(UVec2::splat(side))).transpose()?.unwrap_or(heights);
    if map.size() != size {
        cell = cell.map(|cell| cell * (size - 1).as_dvec2() / (map.size() - 1).as_dvec2());
    }
    Ok(ExportedHeights { map, cell, sea_level: 0.0, world_size: Some(size.x) })
}

/// Generates the world and samples its heights. If an image or a mesh was asked for, writes it.
fn generate(args: &Args, imported: Option<Imported>) -> Result<ExportedHeights, Box<dyn Error>> {
    let generator = args.generator(imported)?;
    if args.fit.is_some() && generator.extent == Extent::Endless && generator.base_map.is_none() {
        return Err("an endless world has no whole for --fit; use --size and --lod".into());
    }
    let terrain = with_progress("Generating", |job| generator.build_with(job))?;
    let (window, cells) = (args.window(&terrain), terrain.extent().cells());
    let (map, steps) = match args.fit.zip(cells) {
        Some((side, cells)) => {
            (terrain.whole_heightmap(UVec2::splat(side))?, cells.as_dvec2() / f64::from(side - 1))
        }
        None => (
            terrain.heightmap(window).map_err(about_window)?,
            DVec2::splat(f64::from(1 << window.lod)),
        ),
    };
    let is_corner =
        cells.is_some_and(|cells| (window.size.as_dvec2() * steps).cmplt(cells.as_dvec2()).any());
    if is_corner && generator.base_map.is_some() && args.size.is_some() && args.origin.is_none() {
        let metres = (window.size - 1).as_dvec2() * steps * terrain.cell_size();
        eprintln!(
            "warning: --size cuts out a corner of {:.0} × {:.0} m; --fit takes the whole input",
            metres.x, metres.y
        );
    }
    if let Some(picture) = args.picture {
        with_progress("Painting", |job| terrain.export_picture(&args.out, window, picture, job))?;
    } else if args.is_mesh() {
        let settings = Triangulation::within(args.tolerance.unwrap_or_default());
        let settings = settings.with_color_tolerance(COLOR_TOLERANCE).with_seamless(true);
        let mesh = with_progress("Meshing", |job| terrain.triangulate(window, &settings, job));
        mesh.map_err(about_window)?.write_glb(&args.out)?;
    }
    Ok(ExportedHeights {
        map,
        cell: Some(terrain.cell_size() * steps),
        sea_level: terrain.sea_level(),
        world_size: cells.map(|cells| cells.x),
    })
}

fn about_window(error: impl Error) -> String {
    format!("{error} (see --size, --lod and --origin)")
}

impl Args {
    fn writes(&self, extension: &str) -> bool {
        self.out.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    fn is_mesh(&self) -> bool {
        self.writes("glb") && self.picture.is_none()
    }

    /// Whether the flags ask only to convert the input to another format, with no world generated.
    fn is_conversion(&self) -> bool {
        let world = &self.world;
        world.preset.is_none()
            && world.config.is_none()
            && !self.writes("ron")
            && !self.is_mesh()
            && (self.origin, self.size, self.lod, self.picture) == (None, None, None, None)
    }

    /// Rewrites a library message to name the flags that the user gave instead of their fields.
    fn with_flag_names(&self, message: impl Display) -> String {
        let flags = [
            ("extent.", "--world-size", self.world_size.is_some()),
            ("feature_size", "--feature-size", self.feature_size.is_some()),
            ("roughness", "--roughness", self.roughness.is_some()),
            ("size", "--fit", self.fit.is_some()),
            ("window.size", "--size", self.size.is_some()),
            ("window.lod", "--lod", self.lod.is_some()),
            ("window.origin", "--origin", self.origin.is_some()),
            ("tolerance", "--tolerance", self.tolerance.is_some()),
            ("range", "--height-range", self.world.input.height_range.is_some()),
        ];
        let given = flags.into_iter().filter(|flag| flag.2).map(|(field, flag, _)| (field, flag));
        self.world.with_flag_names(message, &given.collect::<Vec<_>>())
    }

    fn generator(&self, imported: Option<Imported>) -> Result<TerrainGenerator, Box<dyn Error>> {
        let exact = |imported| TerrainGenerator::from_imported(imported).with_erosion(None);
        let mut generator = self.world.generator(imported, TerrainGenerator::default(), exact)?;
        let kind = self.extent.unwrap_or(match generator.extent {
            Extent::Wrapping { .. } => ExtentKind::Wrapping,
            Extent::Bounded { .. } => ExtentKind::Bounded,
            _ => ExtentKind::Endless,
        });
        // A bounded world of 256 cells has 257 samples, so `--world-size` accepts either number.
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
        // The default feature size shrinks to fit a small world. An explicit `--feature-size` does
        // not, so that validation reports it.
        let fitting = generator.extent.cells().map_or(u32::MAX, |cells| cells.min_element());
        generator.feature_size = self.feature_size.unwrap_or(generator.feature_size.min(fitting));
        generator.roughness = self.roughness.unwrap_or(generator.roughness);
        generator.stencil = self.stencil.unwrap_or(generator.stencil);
        Ok(generator)
    }

    fn window(&self, terrain: &Terrain) -> SampleWindow {
        // Without `--size` or `--lod`, a world too large for one window is exported at a coarser
        // LOD.
        let cells = terrain.extent().cells().filter(|_| self.size.is_none()).unwrap_or_default();
        let is_too_large = (cells + 1).as_u64vec2().element_product() > SampleWindow::MAX_SAMPLES;
        let most =
            if self.is_mesh() { Some(MESH_SIZE) } else { is_too_large.then_some(OVERVIEW_SIZE) };
        let fitting = most.map(|most| SampleWindow::lod_to_fit(cells.max_element(), most));
        let lod = self.lod.or(fitting).unwrap_or_default();
        let [x, z] = self.origin.unwrap_or_default();
        let coarser = |cells: UVec2| cells.map(|side| side.checked_shr(lod.into()).unwrap_or(0));
        let whole = match terrain.extent() {
            // A mesh also includes the first samples of the next repeat, so that its copies tile.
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

/// Runs `work`. If that takes over 300 ms and standard error is a terminal, shows its progress.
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
