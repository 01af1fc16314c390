//! Times each system of a schedule, and the GPU work that it records.

use std::collections::BTreeMap;

use bevy::{
    ecs::{
        schedule::{ApplyDeferred, SystemWithAccess},
        system::RunSystemError,
    },
    prelude::*,
    render::{
        render_resource::PollType,
        renderer::{PendingCommandBuffers, RenderDevice, RenderQueue},
    },
};
use bevy_diamond_square_benches::timed;

/// The seconds that each system has taken, by its name, since the trace was last taken.
#[derive(Resource, Default)]
pub struct Trace {
    seconds: BTreeMap<String, f64>,
    /// The seconds of the timed systems that the running system has called, as one that runs a
    /// schedule does.
    nested: f64,
}

impl Trace {
    pub fn take(world: &mut World) -> BTreeMap<String, f64> {
        std::mem::take(&mut world.get_resource_or_init::<Self>().seconds)
    }
}

/// What is timed of a system.
#[derive(Clone, Copy)]
pub enum Clock {
    /// The system and its commands.
    Cpu,
    /// The render and compute passes that the system records, which are submitted and awaited.
    Gpu,
}

/// Wraps each system of a schedule that has not run yet in a timer.
pub fn instrument(schedule: &mut Schedule, clock: Clock) {
    let systems = &mut schedule.graph_mut().systems;
    let keys: Vec<_> = systems.iter().map(|(key, ..)| key).collect();
    for key in keys {
        let Some(slot) = systems.get_mut(key) else { continue };
        let sync_point = SystemWithAccess::new(Box::new(ApplyDeferred));
        if slot.name() == sync_point.name() {
            continue;
        }
        let mut system = std::mem::replace(slot, sync_point);
        let (name, mut is_initialized) = (system.name().to_string(), false);
        let timer = move |world: &mut World| {
            if !std::mem::replace(&mut is_initialized, true) {
                system.initialize(world);
            }
            let outer = std::mem::take(&mut world.get_resource_or_init::<Trace>().nested);
            let (cpu, result) = timed(|| system.run((), world));
            if let Err(RunSystemError::Failed(error)) = result {
                panic!("{name}: {error}");
            }
            let seconds = match clock {
                Clock::Cpu => cpu,
                Clock::Gpu => execute_recorded(world),
            };
            let mut trace = world.resource_mut::<Trace>();
            let nested = std::mem::replace(&mut trace.nested, outer + seconds);
            match trace.seconds.get_mut(&name) {
                Some(sum) => *sum += seconds - nested,
                None => _ = trace.seconds.insert(name.clone(), seconds - nested),
            }
        };
        *slot = SystemWithAccess::new(Box::new(IntoSystem::into_system(timer)));
    }
}

/// Runs the command buffers that have been recorded, and returns how many seconds they took.
fn execute_recorded(world: &mut World) -> f64 {
    let buffers = world.resource_mut::<PendingCommandBuffers>().take();
    if buffers.is_empty() {
        return 0.0;
    }
    let (queue, device) = (world.resource::<RenderQueue>(), world.resource::<RenderDevice>());
    let execute = |buffers| {
        queue.submit(buffers);
        device.poll(PollType::wait_indefinitely()).expect("the device is not lost");
    };
    // Uploads wait in the queue for the next submission, and are not part of a pass.
    execute(Vec::new());
    timed(|| execute(buffers)).0
}
