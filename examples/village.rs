//! Level design on any seed. Guides place a valley, a hill and two plains. Features add a mill pond
//! and its stream, a network of roads with a bridge, and the plots of three villages.

mod common {
    pub mod buildings;
    pub mod capture;
    pub mod cli;
    pub mod villages;
}

use bevy::prelude::*;
use bevy_diamond_square::prelude::*;
use common::{
    buildings::BuildingSpawner,
    capture::{self, ScreenshotCapture},
    cli,
    villages::{self, VILLAGES, VillageLayout},
};

/// Three villages, their roads, a bridge and a mill stream
#[derive(clap::Parser)]
struct Args {
    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Where the camera is
    #[arg(long, value_name = "PLACE", default_value = "mill")]
    view: View,
    #[command(flatten)]
    capture: ScreenshotCapture,
}

#[derive(Resource, Clone, Copy, clap::ValueEnum)]
enum View {
    /// Above the mill stream, looking at the village beside it
    Mill,
    /// At eye height on the road from the west, before its last bridge
    Road,
    /// High above all three villages
    Air,
}

fn main() -> AppExit {
    let Args { seed, view, capture } = cli::parse();
    capture::require_window();
    App::new()
        .add_plugins((capture, DefaultPlugins, TerrainSkyPlugin::default()))
        .add_plugins((TerrainPlugin::default(), TerrainPlantsPlugin::default()))
        .insert_resource(villages::generator(seed))
        .insert_resource(view)
        .add_systems(Startup, |mut commands: Commands| _ = commands.spawn(Camera3d::default()))
        .add_observer(build_villages)
        .run()
}

fn build_villages(
    _: On<TerrainStarted>,
    (mut terrain, view): (ResMut<Terrain>, Res<View>),
    mut buildings: BuildingSpawner,
    mut camera: Single<&mut Transform, With<Camera3d>>,
) -> Result {
    let layout = villages::lay_out(&mut terrain)?;
    layout.houses.iter().for_each(|&place| buildings.house(place));
    buildings.mill(layout.mill);
    buildings.mine(layout.mine);
    info!("{} houses stand by {} roads", layout.houses.len(), layout.roads.len());

    let mill = layout.mill.translation;
    let village = VILLAGES[0].as_vec2().extend(mill.y).xzy();
    let [eye, target] = match *view {
        View::Mill => [mill + vec3(-42.0, 24.0, -48.0), mill.midpoint(village)],
        View::Road => on_the_road(&terrain, &layout).ok_or("the road has no bridge")?,
        View::Air => [village + vec3(-40.0, 420.0, 400.0), village - vec3(40.0, 0.0, 50.0)],
    };
    **camera = Transform::from_translation(eye).looking_at(target, Vec3::Y);
    Ok(())
}

/// An eye on the first road, a little before its last bridge, and the point that it looks at.
fn on_the_road(terrain: &Terrain, layout: &VillageLayout) -> Option<[Vec3; 2]> {
    let road = terrain.laid_road(layout.roads[0])?;
    let bridge = &road.spans.last()?.line;
    let start = road.line.iter().position(|point| *point == bridge[0])?;
    let points = [road.line[start.saturating_sub(8)], *bridge.last()?];
    Some(points.map(|point| point.as_vec3() + Vec3::Y * 1.7))
}
