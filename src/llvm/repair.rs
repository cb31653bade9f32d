//! Mends what llc prints and then refuses to read, or reads as something else.

use std::borrow::Cow;

use super::tool::number_after;

/// ARM's instructions with carry.
const WITH_CARRY: [&str; 5] = [" ADCr", " SBCr", " RSCr", " t2ADC", " t2SBC"];

/// Every line keeps its number.
pub fn repaired(mir: &str) -> String {
    let (mut text, mut key, mut frame_alignment) = (String::with_capacity(mir.len()), "", None);
    for line in mir.split_inclusive('\n') {
        if line.starts_with(char::is_alphabetic) {
            key = line.split(':').next().unwrap_or_default();
        }
        match key {
            "name" => frame_alignment = None,
            "frameInfo" => {
                frame_alignment = frame_alignment.or(number_after(line, "maxAlignment:"))
            }
            _ => {}
        }
        text += &match (key, frame_alignment) {
            ("fixedStack", Some(limit)) => aligned_at_most(line, limit),
            ("body", _) => with_flags_defined(without_addresses(line)),
            _ => line.into(),
        };
    }
    // llc takes a last `...` without a line feed for code.
    text + if mir.ends_with('\n') { "" } else { "\n" }
}

/// On reading, the alignment of an argument on the stack becomes that of the whole frame.
fn aligned_at_most(line: &str, limit: u32) -> Cow<'_, str> {
    match number_after(line, "alignment:").filter(|&it| it > limit && limit > 0) {
        Some(own) => {
            line.replace(&format!("alignment: {own}"), &format!("alignment: {limit}")).into()
        }
        None => line.into(),
    }
}

/// Metadata that is not in the module is printed as its address, as in `!range <0x55bf>`. It is
/// only a hint.
fn without_addresses(line: &str) -> Cow<'_, str> {
    let Some(memory) = line.find(" :: (") else { return line.into() };
    let mut line = Cow::from(line);
    while let Some(address) = line[memory..].find(" <0x").map(|it| memory + it)
        && let Some(start) = line[memory..address].rfind(", !")
        && let Some(length) = line[address..].find('>')
    {
        line.to_mut().replace_range(memory + start..=address + length, "");
    }
    line
}

/// Selection drops the `implicit-def $cpsr` that the parser insists on.
fn with_flags_defined(mut line: Cow<'_, str>) -> Cow<'_, str> {
    let lacks_it = WITH_CARRY.iter().any(|it| line.contains(it)) && !line.contains("implicit-def");
    if let Some(start) = line.find(", implicit ").filter(|_| lacks_it && line.contains("$cpsr")) {
        line.to_mut().insert_str(start, ", implicit-def $cpsr");
    }
    line
}

#[test]
fn only_what_llc_refuses_is_changed() {
    for (printed, read) in [
        (
            "%1 = LD %0 :: (load (s8) from %ir.p, !range <0x5f>, !tbaa !3), (load, !range <0xa>)\n",
            "%1 = LD %0 :: (load (s8) from %ir.p, !tbaa !3), (load)\n",
        ),
        (
            "$r1 = ADCri $r1, 0, 14, $noreg, $noreg, implicit killed $cpsr\n",
            "$r1 = ADCri $r1, 0, 14, $noreg, $noreg, implicit-def $cpsr, implicit killed $cpsr\n",
        ),
    ] {
        let [printed, read] = [printed, read].map(|it| format!("body: |\n  {it}"));
        assert_eq!([repaired(&printed), repaired(&read)], [&*read; 2]);
    }
    let data = "--- |\n  @text = constant [9 x i8] c\" :: (, !a <0x1>\"\n";
    assert_eq!(repaired(data), data);
    let frame = |fixed| {
        let objects =
            format!("fixedStack:\n- {{ alignment: {fixed} }}\nstack:\n- {{ alignment: 16 }}\n");
        format!("frameInfo:\n  maxAlignment:    4\n{objects}")
    };
    assert_eq!(repaired(&frame(16)), frame(4));
}
