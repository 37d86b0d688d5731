//! Where the lowering puts the variables and the objects of the source, for a debugger.

use std::collections::BTreeMap;

use retrocc_ir::{FunctionId, GlobalId, InstanceId, Program};

use super::layout::Site;
use super::{Lowering, Routines};

/// The site of each global and object that the program has memory for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sites {
    /// Those of the globals.
    pub globals: BTreeMap<GlobalId, Site>,
    /// Those of the objects whose functions are passed an instance, with the size of one instance.
    pub objects: BTreeMap<InstanceId, (Site, u32)>,
}

impl Sites {
    /// The sites in the unit that [`lower`](super::lower) makes of the same arguments.
    pub fn new(program: &Program, entry: FunctionId, routines: &Routines) -> Sites {
        let mut lowering = Lowering::new(program, entry, routines, false);
        lowering.run(entry);
        let layout = &mut lowering.layout;
        // Asking for what the program never names makes data that the unit does not have.
        let first_unnamed = layout.data.next_key();
        let exists = |site: &Site| !matches!(*site, Site::Data(data, _) if data >= first_unnamed);
        let mut sites = Sites::default();
        for id in program.globals.keys() {
            sites.globals.extend(Some(layout.global(id)).filter(exists).map(|site| (id, site)));
        }
        for (id, instance) in &program.instances {
            if layout.takes_instance(instance.of)
                && let Some(site) = Some(layout.object(id)).filter(exists)
            {
                sites.objects.insert(id, (site, layout.size(instance.of)));
            }
        }
        sites
    }
}
