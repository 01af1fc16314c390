//! Fly over a seeded world, change it in the editor, and press R for a new one.

mod common {
    pub mod capture;
    pub mod cli;
    pub mod flight;
    pub mod input;
    pub mod world;
}

use std::{path::PathBuf, time::Duration};

use bevy::{
    app::ScheduleRunnerPlugin,
    camera::RenderTarget,
    camera_controller::free_camera::{FreeCamera, FreeCameraPlugin},
    math::DVec2,
    prelude::*,
    render::render_resource::TextureFormat,
    window::ExitCondition,
    winit::WinitPlugin,
};
use bevy_diamond_square::{
    Season, TerrainEditor, TerrainEditorPlugin, TerrainQuality, TerrainSky, TerrainWeather,
    TerrainWeatherPlugin, WeatherClock, WeatherConditions, prelude::*,
};
use common::{
    capture::{self, PendingScreenshot, ScreenshotCapture, ScreenshotQueue},
    cli,
    cli::pair,
    flight::{FlyCameraPlugin, under_the_clouds},
    world::WorldArgs,
};

const IMAGE_SIZE: UVec2 = UVec2::new(1280, 720);
const GRAPHICS: [(&str, TerrainQuality); 3] = [
    ("low", TerrainQuality::Low),
    ("medium", TerrainQuality::Medium),
    ("high", TerrainQuality::High),
];
const SEASONS: [(&str, Season); 4] = [
    ("spring", Season::Spring),
    ("summer", Season::Summer),
    ("autumn", Season::Autumn),
    ("winter", Season::Winter),
];

#[derive(clap::Parser, Resource)]
#[command(about = "Fly over a seeded world. Without a display, it saves a screenshot instead.")]
struct Args {
    #[command(flatten)]
    world: WorldArgs,
    #[command(flatten)]
    capture: ScreenshotCapture,
    /// Save a screenshot of each kind of scenery in the world, and exit
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["screenshot", "on_foot", "at"])]
    tour: Option<PathBuf>,
    /// The kinds of scenery that the tour visits, such as vista,meadow [default: all]
    #[arg(long, value_name = "KIND,…", value_delimiter = ',', value_parser = scenery, requires = "tour")]
    only: Vec<Scenery>,
    /// The time of day, from 0 to 24 [default: 13.5]
    #[arg(long)]
    hour: Option<f32>,
    /// Hold this weather [default: it starts fair, and then takes its course]
    #[arg(long, value_parser = cli::one_of(WeatherConditions::NAMED))]
    weather: Option<WeatherConditions>,
    /// Hold this season [default: summer]
    #[arg(long, value_parser = cli::one_of(&SEASONS))]
    season: Option<Season>,
    /// Start at eye height instead of in the air
    #[arg(long)]
    on_foot: bool,
    /// Start above this point, in metres
    #[arg(long, value_name = "X,Z", value_parser = pair::<i64>, allow_hyphen_values = true)]
    at: Option<[i64; 2]>,
    /// The graphics quality [default: to suit the GPU, and at least medium for screenshots]
    #[arg(long, value_parser = cli::one_of(&GRAPHICS))]
    graphics: Option<TerrainQuality>,
    /// Mesh detail, from 0.25 to 4 [default: 1, which follows --graphics]
    #[arg(long)]
    quality: Option<f32>,
    /// Start with the editor hidden; F1 shows it
    #[arg(long)]
    no_panel: bool,
}

/// Every stop of the tour.
fn tour_stops() -> Vec<Scenery> {
    Scenery::ALL.iter().copied().chain((1..=3).map(Scenery::Anywhere)).collect()
}

fn scenery(name: &str) -> Result<Scenery, String> {
    let names: Vec<_> = tour_stops().iter().map(Scenery::to_string).collect();
    let stop = tour_stops().into_iter().find(|stop| stop.to_string() == name);
    stop.ok_or(format!("choose from {}", names.join(", ")))
}

fn main() -> AppExit {
    let mut args: Args = cli::parse();
    let highlands = TerrainGenerator::from_preset(Preset::Highlands);
    let imported = args.world.input.import(true).unwrap_or_else(|error| cli::fail(error));
    let generator = args
        .world
        .generator(imported, highlands, TerrainGenerator::from_imported)
        .unwrap_or_else(|error| cli::fail(error));
    let refuse = |error| {
        cli::fail(
            args.world.with_flag_names(error, &[("quality", "--quality"), ("hour", "--hour")]),
        )
    };
    generator.validate().unwrap_or_else(refuse);
    let mut streaming = TerrainStreaming::default().with_quality(args.quality.unwrap_or(1.0));
    streaming.validate().unwrap_or_else(refuse);

    let hour = args.hour.unwrap_or(TerrainSky::default().hour);
    TerrainSky::default().with_hour(hour).validate().unwrap_or_else(refuse);
    if let Some(folder) = &args.tour {
        std::fs::create_dir_all(folder)
            .unwrap_or_else(|error| cli::fail(format_args!("{}: {error}", folder.display())));
    }

    // A tour is drawn off screen, so that its screenshots have the same size on any display.
    let has_display = capture::has_display() && args.tour.is_none();
    if !has_display && args.capture.screenshot.is_none() && args.tour.is_none() {
        println!("There is no display, so this draws one screenshot off screen.");
        args.capture.screenshot = Some("flythrough.png".into());
    }
    // The frame rate does not matter for a screenshot, even on a software renderer.
    let is_for_screenshot = args.capture.screenshot.is_some() || args.tour.is_some();
    let suited = TerrainQuality::for_adapter(&capture::require_adapter());
    let is_slow = suited == TerrainQuality::Low;
    let usual = if is_slow && is_for_screenshot { TerrainQuality::Medium } else { suited };
    let graphics = args.graphics.unwrap_or(usual);
    // Slow frames must each load more.
    streaming.chunks_per_frame = if is_slow { 512 } else { 48 };

    // The weather stands still for screenshots, so that they do not depend on how long loading took.
    let weather = TerrainWeather::default()
        .with_conditions(args.weather)
        .with_season(args.season)
        .with_transition(Duration::from_secs(4))
        .with_speed(if is_for_screenshot { 0.0 } else { 1.0 });

    let mut app = App::new();
    app.add_plugins(args.capture.clone());
    if has_display {
        let window =
            Window { title: "Flythrough".into(), resolution: IMAGE_SIZE.into(), ..default() };
        app.add_plugins(
            DefaultPlugins.set(WindowPlugin { primary_window: Some(window), ..default() }),
        )
        .add_plugins((FreeCameraPlugin, TerrainEditorPlugin::default()));
        app.world_mut().resource_mut::<TerrainEditor>().visible = !args.no_panel;
    } else {
        let no_window = WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        };
        app.add_plugins(DefaultPlugins.set(no_window).disable::<WinitPlugin>())
            .add_plugins(ScheduleRunnerPlugin::run_loop(Duration::from_millis(2)));
    }
    let flight = FlyCameraPlugin {
        scenery: args.on_foot.then_some(Scenery::Meadow),
        at: args.at.map(|at| DVec2::from(at.map(|metres| metres as f64))),
    };
    app.add_plugins((
        TerrainPlugin::default(),
        TerrainSkyPlugin::default(),
        TerrainPlantsPlugin::default(),
        TerrainWeatherPlugin::default(),
        flight,
    ))
    .insert_resource(weather)
    .insert_resource(generator)
    .insert_resource(streaming)
    .insert_resource(graphics)
    .insert_resource(args)
    .add_observer(plan_tour);
    app.world_mut().resource_mut::<TerrainSky>().hour = hour;
    spawn_camera(app.world_mut(), has_display);
    app.run()
}

fn spawn_camera(world: &mut World, has_display: bool) {
    let target = if has_display {
        RenderTarget::default()
    } else {
        let image = Image::new_target_texture(
            IMAGE_SIZE.x,
            IMAGE_SIZE.y,
            TextureFormat::Rgba8UnormSrgb,
            None,
        );
        RenderTarget::Image(world.add_asset(image).into())
    };
    world.spawn((
        Camera3d::default(),
        target,
        FreeCamera::default(),
        Transform::from_xyz(0.0, 1000.0, 0.0),
    ));
}

fn plan_tour(
    _: On<TerrainStarted>,
    args: Res<Args>,
    (terrain, clock): (Res<Terrain>, Res<WeatherClock>),
    mut queue: ResMut<ScreenshotQueue>,
    mut exit: MessageWriter<AppExit>,
) {
    let Some(folder) = &args.tour else { return };
    let mut lacking = Vec::new();
    let kinds = if args.only.is_empty() { tour_stops() } else { args.only.clone() };
    for scenery in kinds.into_iter().rev() {
        match terrain.find_viewpoint(scenery) {
            None => lacking.push(scenery.to_string()),
            Some(mut view) => {
                let eye = view.transform(&terrain).translation;
                view.position.y = under_the_clouds(&terrain, &clock, eye).into();
                let path = folder.join(format!("{scenery}.png"));
                queue.0.push(PendingScreenshot { path, from: Some(view) });
            }
        }
    }
    if !lacking.is_empty() {
        println!("This world has no {}.", lacking.join(", no "));
    }
    if queue.0.is_empty() {
        exit.write(AppExit::Success);
    }
}
