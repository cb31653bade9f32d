//! `export` and `gen`: the commands that write a graph.

use std::path::Path;

use super::args::{Common, Generator, Stage};
use super::output::{print, remark};
use super::{Exit, entries, manual, only_entry, run};
use crate::alloc::Control;
use crate::formats::{self, Content, Export, Format, files};
use crate::generate::{Features, Network, random_program, split_everywhere};
use crate::input::{Input, targets};
use crate::session::command::Command;
use crate::session::{Artifact, Error, Intervention, Options, Session};
use crate::target::{Reg, Target};

pub fn export(
    file: &Path,
    to: Export,
    output: Option<&Path>,
    common: &Common,
) -> Result<Exit, Error> {
    super::refuse_target(output, common)?;
    let entry = only_entry(entries(file, common)?)?;
    let mut session = match entry.content {
        Content::Recording => super::open_recording(&entry.path, &entry.text()?, common)?,
        Content::Input(_) => run::open(&entry, common)?,
    };
    if let (Export::Lp, Some(_)) = (to, common.model) {
        let ilp = common.with_model("ilp".parse().map_err(Error::Usage)?);
        session.intervene(Intervention::SetStrategy(ilp), &Control::default())?;
    }
    let (artifact, control) = (Artifact::Graph(to), Control::default());
    match output.filter(|path| !files::is_standard_stream(path)) {
        Some(path) => {
            let command = Command::Write(artifact, Some(path.to_owned()));
            let story = session.execute(&command, Some(&entry.path), &control)?;
            story.iter().flat_map(|story| &story.lines).for_each(remark);
        }
        None => {
            let written = session.render(artifact, &control)?;
            print(&written.text)?;
            if !written.dropped.is_empty() {
                remark(format!("Wrote the graph{}.", written.caveat()));
            }
        }
    }
    Ok(Exit::Done)
}

pub fn generate(generator: &Generator, common: &Common) -> Result<Exit, Error> {
    print(match *generator {
        Generator::Split { nodes, seed } => {
            let target =
                Target::plain(common.k.unwrap_or(6)).map_err(|error| Error::Usage(error.cause))?;
            let graph = split_everywhere(nodes as usize, target, seed).map_err(Error::Usage)?;
            formats::export(&graph, Export::Occ).map_err(Error::Usage)?.text
        }
        Generator::Completions { shell } => manual::completions(shell),
        Generator::Man => manual::man_page(),
        Generator::Target { ref name, triple: None } => {
            targets::built_in(name.as_deref().unwrap_or_default()).map_err(Error::Usage)?.into()
        }
        Generator::Target { ref name, triple: Some(ref triple) } => {
            targets::generated(triple, name.as_deref(), &common.reading().tools)?
        }
        Generator::Program { instructions, seed } => {
            random_program(instructions as usize, seed, Features::default())
        }
        Generator::FromCnf { ref file, stage, ref read_back } => {
            let formula = formats::cnf::read(&files::read_text(file)?)
                .map_err(|it| it.in_file(files::shown(file)))?;
            let network = Network::new(&formula);
            match (read_back, stage) {
                (Some(solution), _) => model(&network, solution)?,
                (None, Stage::Flow) => network.dot(),
                (None, Stage::Intervals) => network.interval_table(),
                (None, Stage::Program) => network.program(),
            }
        }
    })?;
    Ok(Exit::Done)
}

/// As a SAT solver prints it.
fn model(network: &Network, path: &Path) -> Result<String, Error> {
    let input = Input::read("the reduction", Format::Program, network.program().into())
        .map_err(|it| it.in_file("the reduction"))?;
    let session = Session::new(input, Options::default())?;
    let solution = formats::solution::read(&files::read_text(path)?)
        .map_err(|it| it.in_file(files::shown(path)))?;
    let refusal = |cause: &str| {
        Error::Refused(format!("that is no allocation of this formula's program: {cause}"))
    };
    let (assignment, _) =
        super::check::price(session.graph(), &solution).map_err(|found| refusal(&found[0]))?;
    let registers: Vec<Reg> =
        assignment.into_iter().collect::<Option<_>>().ok_or(refusal("it spills"))?;
    let literal =
        |(index, value): (usize, bool)| format!("{}{} ", if value { "" } else { "-" }, index + 1);
    Ok(format!(
        "v {}0\n",
        network
            .assignment(|it| registers[it])
            .into_iter()
            .enumerate()
            .map(literal)
            .collect::<String>()
    ))
}
