// Ordinary Rust, whose loads of tags and flags carry `!range` and other metadata.

use std::hint::black_box;

pub enum Token {
    Number(u64),
    Operator(char),
    Negate(bool),
    End,
}

#[inline(never)]
pub fn evaluate(tokens: &[Token], fallback: &Option<u64>) -> Result<u64, usize> {
    let mut stack = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let mut pop = || stack.pop().or(*fallback).ok_or(at);
        let value: u64 = match *token {
            Token::Number(value) => value,
            Token::Operator('+') => pop()?.wrapping_add(pop()?),
            Token::Operator(_) => pop()?.checked_div(pop()?).ok_or(at)?,
            Token::Negate(is_bitwise) => (!pop()?).wrapping_add(!is_bitwise as u64),
            Token::End => break,
        };
        stack.push(value);
    }
    stack.pop().ok_or(tokens.len())
}

#[no_mangle]
pub extern "C" fn subject(one: u64) {
    use Token::*;
    let tokens = [Number(one), Operator('+'), Negate(true), Operator('/'), Negate(false), End];
    for fallback in &[None, Some(0), Some(u64::MAX - 9)] {
        println!("{:?}", evaluate(black_box(&tokens), black_box(fallback)));
    }
}
