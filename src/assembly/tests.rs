use itertools::Itertools;

use super::*;

fn texts(file: &str, symbol: &str) -> (Syntax, Vec<String>) {
    let assembly = AssemblyFile::new(file.into()).function(symbol).unwrap();
    (assembly.syntax, assembly.lines.into_iter().map(|it| it.text).collect())
}

#[test]
fn a_function_keeps_its_instructions_and_the_labels_that_they_use() {
    let file = "table:\n\t.long 1\nf:   # @f\n.Lfunc_begin0:\n\t.loc 0 3 0\n# %bb.0:\n\
        \t#DEBUG_VALUE: f:x <- $edi\n\tmovl\t%edi, 8(%rsp)  # 4-byte Spill\n.Ltmp1:\n\
        \t.loc 1 90 2\n.LBB0_1:  # =>This Inner Loop\n\tcallq\tg@PLT\n\t.loc 0 4 2\n\
        \tjmp\t.LBB0_1\n.Lfunc_end0:\ng:\n\tretq\n.Lfunc_end1:\n";
    let file = AssemblyFile::new(file.into());
    assert_eq!(file.symbols().sorted().collect_vec(), ["f", "g"]);
    let Assembly { syntax, lines } = file.function("f").unwrap();
    let facts = lines.iter().map(|it| (&*it.text, it.source_line, it.is_spill_code));
    assert_eq!(syntax, Syntax::Att);
    assert_eq!(
        facts.collect_vec(),
        [
            ("movl %edi, 8(%rsp)", Some(3), Some(true)),
            (".LBB0_1:", None, None),
            ("callq g@PLT", None, Some(false)),
            ("jmp .LBB0_1", Some(4), Some(false)),
        ]
    );
}

#[test]
fn each_targets_comments_are_told_from_its_operands() {
    for comment in ["// a", "@ a", "; a", "## a"] {
        let file = format!("_f: {comment}\n\tldr\tw0, [sp, #8] {comment}\n\t.cfi_endproc\n");
        assert_eq!(texts(&file, "f"), (Syntax::Sole, vec!["ldr w0, [sp, #8]".into()]));
    }
    let intel = "\t.intel_syntax noprefix\n\"a b\":\n\tret\n.Lfunc_end0:\n";
    assert_eq!(texts(intel, "a b"), (Syntax::Intel, vec!["ret".into()]));
}
