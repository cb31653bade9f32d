;; Adds up the weights of some keys, and a bias.
(module
  (import "env" "weigh" (func $weigh (param i32) (result i32)))
  (memory 1)
  (func $tally (export "tally") (param $keys i32) (param $count i32) (param $bias f64) (result i32)
    (local $sum i32)
    (loop $next
      (local.set $sum (i32.add (local.get $sum) (call $weigh (i32.load (local.get $keys)))))
      (local.set $keys (i32.add (local.get $keys) (i32.const 4)))
      (br_if $next (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (i32.add (local.get $sum) (i32.trunc_f64_s (local.get $bias)))))
