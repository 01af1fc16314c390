//! Level design on any seed: guides place a hill and a plain, and edits add a village, a mine and a
//! road between them.

mod common {
    pub mod capture;
    pub mod cli;
    pub mod sky;
}

use std::f32::consts::TAU;

use bevy::{
    ecs::system::SystemParam,
    math::{DVec2, dvec2},
    prelude::*,
};
use bevy_diamond_square::{Footprint, Guide, RoadStyle, ScatterLayerId, prelude::*};
use common::{
    capture::{self, ScreenshotCapture},
    cli,
    sky::AdaptiveSkyPlugin,
};

const GUIDES: [Guide; 2] = [
    Guide::Summit { position: dvec2(0.0, -430.0), radius: 480.0, height: 230.0 },
    Guide::Plain { position: DVec2::ZERO, radius: 50.0, height: 70.0 },
];
const HOUSES: u8 = 7;
const STONE: Color = Color::srgb(0.42, 0.4, 0.37);
const TIMBER: Color = Color::srgb(0.36, 0.23, 0.12);

/// A village, a road and a mine
#[derive(clap::Parser)]
struct Args {
    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    capture: ScreenshotCapture,
}

fn main() -> AppExit {
    let Args { seed, capture } = cli::parse();
    let sky =
        AdaptiveSkyPlugin::new(&capture::require_window(), capture.screenshot.is_some(), 1000.0);
    App::new()
        .add_plugins((
            capture,
            DefaultPlugins,
            sky,
            TerrainPlugin::default(),
            TerrainPlantsPlugin::default(),
        ))
        .insert_resource(
            TerrainGenerator::from_preset(Preset::Hills).with_seed(seed).with_guides(GUIDES),
        )
        .add_systems(Startup, |mut commands: Commands| _ = commands.spawn(Camera3d::default()))
        .add_observer(build_village)
        .run()
}

fn build_village(
    _: On<TerrainStarted>,
    mut terrain: ResMut<Terrain>,
    mut builder: VillageBuilder,
    mut camera: Single<&mut Transform, With<Camera3d>>,
) -> Result {
    let is_dry = |ground: &Ground| ground.water_depth == 0.0;
    let green =
        terrain.find_nearest(Vec2::ZERO, 50.0, 5.0, is_dry).ok_or("no dry ground")?.position;
    let is_hillside = |ground: &Ground| is_dry(ground) && ground.position.y > green.y + 9.0;
    let mine = terrain
        .find_nearest(vec2(0.0, -70.0), 300.0, 5.0, is_hillside)
        .ok_or("no hillside")?
        .position
        .round();

    for (place, radius) in [(green, 75.0), (green.midpoint(mine), 60.0), (mine, 30.0)] {
        let brush = Brush::new(terrain.to_world(place.xz()), radius).with_softness(0.4);
        terrain.edit(Edit::Grow {
            brush,
            layer: ScatterLayerId::of("trees"),
            density: 0.0,
            strength: 1.0,
        })?;
    }
    // The mine faces +Z. It is made of a knoll, a yard cut into the knoll, and a hole in the steep
    // face between the two.
    let plot = |middle: Vec3, half_size, rotation, bank| Edit::Plot {
        position: middle.as_dvec3(),
        half_size,
        rotation,
        bank,
    };
    let knoll = Brush::new((mine.xz() - vec2(0.0, 6.0)).as_dvec2(), 22.0).with_softness(0.6);
    terrain.edit(Edit::Flatten { brush: knoll, height: mine.y + 5.5, strength: 1.0 })?;
    terrain.edit(plot(mine + Vec3::Z * 12.0, vec2(4.0, 8.0), 0.0, 8.0))?;
    terrain.edit(plot(mine + Vec3::Z * 5.0, vec2(3.0, 5.0), 0.0, 2.0))?;
    terrain.edit(Edit::Hole {
        footprint: Footprint::rectangle((mine.xz() - Vec2::Y).as_dvec2(), vec2(4.0, 2.0)),
    })?;
    builder.mine(Transform::from_translation(mine));

    let ends = [green, mine + Vec3::Z * 16.0].map(|end| terrain.to_world(end.xz()));
    let road = terrain.find_road(
        ends[0],
        ends[1],
        RoadStyle::default().with_width(4.0).with_max_grade(0.15),
    )?;
    let road = terrain.lay_road(&road)?;
    info!("the road to the mine is {:.0} m long", road.length());

    terrain.edit(plot(green, Vec2::splat(7.0), 0.4, 6.0))?;
    for angle in (0..HOUSES).map(|house| f32::from(house) / f32::from(HOUSES) * TAU) {
        let place = green.xz() + Vec2::from_angle(angle) * 24.0;
        let is_by_road = road.line.iter().any(|point| point.xz().distance(place.as_dvec2()) < 9.0);
        let is_by_water =
            terrain.find_nearest(place, 11.0, 1.0, |ground| !is_dry(ground)).is_some();
        if let Some(site) = terrain
            .ground_at(place)
            .filter(|_| !is_by_road && !is_by_water)
            .map(|site| site.position)
        {
            terrain.edit(plot(site, vec2(4.0, 5.0), -angle, 3.0))?;
            builder.house(
                Transform::from_translation(site).with_rotation(Quat::from_rotation_y(-angle)),
            );
        }
    }
    **camera = Transform::from_translation(green + vec3(26.0, 21.0, 66.0))
        .looking_at(green.midpoint(mine) + Vec3::Y * 5.0, Vec3::Y);
    Ok(())
}

/// Spawns houses and the mine from simple shapes, in place of a game's own models.
#[derive(SystemParam)]
struct VillageBuilder<'w, 's> {
    commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    materials: ResMut<'w, Assets<StandardMaterial>>,
}

impl VillageBuilder<'_, '_> {
    fn part(&mut self, place: Transform, mesh: impl Into<Mesh>, base_color: Color) {
        let material = self.materials.add(StandardMaterial {
            base_color,
            perceptual_roughness: 1.0,
            ..default()
        });
        self.commands.spawn((Mesh3d(self.meshes.add(mesh)), MeshMaterial3d(material), place));
    }

    fn block(&mut self, place: Transform, [min, max]: [Vec3; 2], color: Color) {
        self.part(
            place * Transform::from_translation(min.midpoint(max)),
            Cuboid::from_corners(min, max),
            color,
        );
    }

    /// Spawns a house whose door faces -X.
    fn house(&mut self, place: Transform) {
        self.block(
            place,
            [vec3(-3.0, 0.0, -4.0), vec3(3.0, 3.2, 4.0)],
            Color::srgb(0.86, 0.8, 0.68),
        );
        self.block(place, [vec3(-3.1, 0.0, -0.6), vec3(-3.0, 2.1, 0.6)], TIMBER);
        for z in [-2.4, 2.4] {
            self.block(
                place,
                [vec3(-3.05, 1.2, z - 0.5), vec3(3.05, 2.2, z + 0.5)],
                Color::srgb(0.1, 0.12, 0.15),
            );
        }
        let gable = Triangle2d::new(vec2(-3.7, 3.0), vec2(3.7, 3.0), vec2(0.0, 6.0));
        self.part(place, Extrusion::new(gable, 8.8), Color::srgb(0.52, 0.22, 0.14));
    }

    /// Spawns the mine's tunnel, which runs towards -Z. Its walls and lintel hide the rim of the
    /// hole in the terrain.
    fn mine(&mut self, place: Transform) {
        self.block(place, [vec3(-2.6, -0.5, -12.0), vec3(2.6, 0.02, 0.3)], STONE);
        self.block(place, [vec3(-2.6, 3.4, -12.0), vec3(2.6, 4.0, 0.3)], STONE);
        self.block(place, [vec3(-2.6, 4.0, -2.3), vec3(2.6, 5.7, 0.3)], STONE);
        self.block(place, [vec3(-1.6, 0.0, -12.0), vec3(1.6, 3.4, -4.0)], Color::BLACK);
        self.block(place, [vec3(-2.3, 3.0, 0.0), vec3(2.3, 3.5, 0.6)], TIMBER);
        for side in [-1.0, 1.0] {
            self.block(place, [vec3(1.6 * side, 0.0, -12.0), vec3(2.6 * side, 3.4, 0.3)], STONE);
            self.block(place, [vec3(1.4 * side, 0.0, 0.0), vec3(1.85 * side, 3.0, 0.55)], TIMBER);
        }
    }
}
