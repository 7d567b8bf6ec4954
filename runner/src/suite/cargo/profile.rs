//! What the runner adds to the user's Cargo profile.

use std::path::{Path, PathBuf};

use cargo_metadata::Metadata;

use super::Flags;
use crate::project::Project;

const CODEGEN_UNITS: &str = "codegen-units";

/// The `--config` flags for the profile. They are the same in both modes, so that a change of mode
/// rebuilds no dependency.
pub(super) fn overrides(project: &Project, metadata: &Metadata, flags: &Flags) -> Vec<String> {
    let profile = flags.profile();
    let setting = |table: &str, key: &str| format!("--config=profile.{profile}{table}.{key}");
    let members = metadata
        .workspace_packages()
        .into_iter()
        .map(|member| format!(".package.\"{}\"", member.name));
    let members: Vec<String> = members.collect();

    let mut overrides = Vec::new();
    // Settings for a package are stronger than a profile's own, so each level gets ours.
    for table in ["", ".package.\"*\""].into_iter().chain(members.iter().map(String::as_str)) {
        // "limited" has the inlined functions and their lines, and leaves out variables and types.
        overrides.extend([setting(table, "debug=\"limited\""), setting(table, "strip=false")]);
    }
    // Left alone, rustc merges modules into units by their sizes, and the units decide what is
    // inlined: an edit to one function then moves the counts of others. With room for a unit each,
    // modules stay apart. A single unit is worse, since a second caller of a generic function then
    // stops it from being inlined into the first.
    if !chooses_codegen_units(project, flags) {
        overrides
            .extend(members.iter().map(|table| setting(table, &format!("{CODEGEN_UNITS}=1024"))));
    }
    overrides
}

/// Whether the user says how many units the profile, or one that it inherits from, has.
fn chooses_codegen_units(project: &Project, flags: &Flags) -> bool {
    let files =
        cargo_config2::Walk::new(&project.directory).chain([project.root.join("Cargo.toml")]);
    let read =
        |path: &Path| crate::text_file::read(path, 64 << 20).ok()?.parse::<toml::Table>().ok();
    let from_flags = flags
        .config
        .iter()
        .filter_map(|value| value.parse().ok().or_else(|| read(&project.directory.join(value))));
    let sources: Vec<toml::Table> =
        from_flags.chain(files.filter_map(|path: PathBuf| read(&path))).collect();

    let mut profile = flags.profile();
    // A longer chain is a loop, which Cargo will report.
    for _ in 0..16 {
        let tables = || sources.iter().filter_map(|source| source.get("profile")?.get(profile));
        let packages = tables().filter_map(|table| table.get("package")?.as_table()).flatten();
        let own_packages = packages.filter(|(name, _)| *name != "*").map(|(_, table)| table);
        let variable =
            format!("CARGO_PROFILE_{profile}_{CODEGEN_UNITS}").to_uppercase().replace('-', "_");
        if tables().chain(own_packages).any(|table| table.get(CODEGEN_UNITS).is_some())
            || std::env::var_os(variable).is_some()
        {
            return true;
        }
        profile = match (profile, tables().find_map(|table| table.get("inherits")?.as_str())) {
            (_, Some(parent)) => parent,
            ("bench", None) => "release",
            ("test", None) => "dev",
            (_, None) => break,
        };
    }
    false
}
