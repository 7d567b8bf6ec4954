//! Pairs of implementations that a programmer might really choose between.

use std::hint::black_box;

const SECOND: bool = false;

/// A benchmark that builds `$input`, and runs one of two closures on a reference to it.
macro_rules! pair {
    ($name:ident, $label:literal, $input:expr, $first:expr, $second:expr) => {
        #[stillwatch::bench]
        fn $name(state: &mut stillwatch::State) {
            fn call<I, O>(input: &mut I, routine: impl Fn(&mut I) -> O) -> O {
                routine(std::hint::black_box(input))
            }
            let mut input = $input;
            state.label($label);
            match crate::SECOND {
                false => state.iter(|| call(&mut input, $first)),
                true => state.iter(|| call(&mut input, $second)),
            }
        }
    };
}

fn random(count: usize) -> Vec<u32> {
    let mut state = 0x2545_f491_4f6c_dd1du64;
    let mut draw = move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 32) as u32
    };
    (0..count).map(|_| draw()).collect()
}

fn sorted(count: usize) -> Vec<u32> {
    let mut numbers = random(count);
    numbers.sort_unstable();
    numbers
}

mod compute {
    use std::collections::{BTreeMap, HashMap, VecDeque};
    use std::fmt::Write;

    use super::*;

    pair!(
        sort,
        "stable sort, unstable sort",
        random(20_000),
        |v| {
            let mut v = v.clone();
            v.sort();
            v
        },
        |v| {
            let mut v = v.clone();
            v.sort_unstable();
            v
        }
    );
    pair!(
        maps,
        "`BTreeMap`, `HashMap` lookups",
        {
            let keys = random(20_000);
            (
                BTreeMap::from_iter(keys.iter().map(|k| (*k, 1u32))),
                HashMap::<_, _>::from_iter(keys.iter().map(|k| (*k, 1u32))),
                keys,
            )
        },
        |(tree, _, keys)| keys.iter().map(|key| tree[key]).sum::<u32>(),
        |(_, table, keys)| keys.iter().map(|key| table[key]).sum::<u32>()
    );
    pair!(
        search,
        "linear, binary search of 32",
        (sorted(32), random(20_000)),
        |(table, keys)| keys
            .iter()
            .map(|key| table.iter().take_while(|n| *n < key).count())
            .sum::<usize>(),
        |(table, keys)| keys.iter().map(|key| table.partition_point(|n| n < key)).sum::<usize>()
    );
    pair!(
        text,
        "`format!` and append, `write!`",
        random(1000),
        |v| v.iter().fold(String::new(), |text, n| text + &format!("{n},")),
        |v| v.iter().fold(String::new(), |mut text, n| {
            let _ = write!(text, "{n},");
            text
        })
    );
    pair!(
        growth,
        "growing, reserved `Vec`",
        random(1000),
        |v| {
            let mut out = Vec::new();
            v.iter().for_each(|n| out.push(*n));
            out
        },
        |v| {
            let mut out = Vec::with_capacity(v.len());
            v.iter().for_each(|n| out.push(*n));
            out
        }
    );
    pair!(
        find,
        "byte loop, `str::find`",
        "still water ".repeat(1000) + "!",
        |text| text.bytes().position(|byte| byte == b'!'),
        |text| text.find('!')
    );
    pair!(
        parse,
        "`str::parse`, a digit loop",
        Vec::from_iter(random(2000).iter().map(u32::to_string)),
        |texts| texts.iter().map(|text| text.parse::<u64>().unwrap()).sum::<u64>(),
        |texts| texts
            .iter()
            .map(|text| text.bytes().fold(0, |n, digit| n * 10 + u64::from(digit - b'0')))
            .sum::<u64>()
    );
    pair!(
        queue,
        "`Vec::remove(0)`, `VecDeque`",
        random(2000),
        |v| {
            let mut queue = v.clone();
            let mut sum = 0u32;
            while !queue.is_empty() {
                sum ^= queue.remove(0)
            }
            sum
        },
        |v| {
            let mut queue = VecDeque::from(v.clone());
            let mut sum = 0u32;
            while let Some(n) = queue.pop_front() {
                sum ^= n
            }
            sum
        }
    );
}

mod latency {
    use std::rc::Rc;
    use std::sync::Arc;

    use super::*;

    fn floats() -> Vec<f64> {
        random(4000).into_iter().map(f64::from).collect()
    }

    pair!(
        divide,
        "divide, multiply by the inverse",
        (floats(), vec![0.0; 4000], 7.3),
        |(v, out, by)| out.iter_mut().zip(v).for_each(|(out, n)| *out = *n / *by),
        |(v, out, by)| {
            let inverse = 1.0 / *by;
            out.iter_mut().zip(v).for_each(|(out, n)| *out = *n * inverse)
        }
    );
    pair!(accumulate, "one float sum, four", floats(), |v| v.iter().sum::<f64>(), |v| v
        .chunks_exact(4)
        .fold([0.0; 4], |s, n| [s[0] + n[0], s[1] + n[1], s[2] + n[2], s[3] + n[3]])
        .iter()
        .sum::<f64>());
    pair!(
        gcd,
        "Euclid's, binary GCD",
        random(4000),
        |v| v
            .chunks(2)
            .map(|pair| {
                let (mut a, mut b) = (pair[0], pair[1]);
                while b != 0 {
                    (a, b) = (b, a % b)
                }
                a
            })
            .fold(0, u32::wrapping_add),
        |v| v
            .chunks(2)
            .map(|pair| {
                let shift = (pair[0] | pair[1]).trailing_zeros();
                let (mut a, mut b) = (pair[0] >> pair[0].trailing_zeros(), pair[1]);
                while b != 0 {
                    b >>= b.trailing_zeros();
                    (a, b) = (a.min(b), a.abs_diff(b))
                }
                a << shift
            })
            .fold(0, u32::wrapping_add)
    );
    pair!(
        counts,
        "`Arc`, `Rc` clones",
        (Arc::new(0), Rc::new(0)),
        |(arc, _)| (0..1000).for_each(|_| drop(black_box(arc.clone()))),
        |(_, rc)| (0..1000).for_each(|_| drop(black_box(rc.clone())))
    );
}

mod cache {
    use std::collections::HashSet;

    use super::*;

    const SIDE: usize = 1024;

    pair!(
        traverse,
        "by columns, by rows",
        random(SIDE * SIDE),
        |m| (0..SIDE)
            .fold(0u32, |sum, x| (0..SIDE).fold(sum, |sum, y| sum.wrapping_add(m[y * SIDE + x]))),
        |m| (0..SIDE)
            .fold(0u32, |sum, y| (0..SIDE).fold(sum, |sum, x| sum.wrapping_add(m[y * SIDE + x])))
    );
    pair!(
        transpose,
        "plain, blocked transpose",
        (random(SIDE * SIDE), vec![0; SIDE * SIDE]),
        |(m, out)| for y in 0..SIDE {
            for x in 0..SIDE {
                out[x * SIDE + y] = m[y * SIDE + x]
            }
        },
        |(m, out)| for top in (0..SIDE).step_by(8) {
            for left in (0..SIDE).step_by(8) {
                for y in top..top + 8 {
                    for x in left..left + 8 {
                        out[x * SIDE + y] = m[y * SIDE + x]
                    }
                }
            }
        }
    );
    pair!(
        multiply,
        "ijk, ikj matrix product",
        (random(128 * 128), vec![0u32; 128 * 128]),
        |(m, out)| for i in 0..128 {
            for j in 0..128 {
                for k in 0..128 {
                    out[i * 128 + j] =
                        out[i * 128 + j].wrapping_add(m[i * 128 + k].wrapping_mul(m[k * 128 + j]))
                }
            }
        },
        |(m, out)| for i in 0..128 {
            for k in 0..128 {
                for j in 0..128 {
                    out[i * 128 + j] =
                        out[i * 128 + j].wrapping_add(m[i * 128 + k].wrapping_mul(m[k * 128 + j]))
                }
            }
        }
    );
    pair!(
        chase,
        "linked nodes, an index of them",
        {
            let keys = random(300_000);
            let mut order = Vec::from_iter(0..keys.len());
            order.sort_unstable_by_key(|at| keys[*at]);
            let mut nodes = vec![[0usize; 8]; order.len()];
            order.windows(2).for_each(|pair| nodes[pair[0]] = [pair[1]; 8]);
            (nodes, order)
        },
        |(nodes, order)| (0..order.len())
            .fold((order[0], 0), |(at, sum), _| (nodes[at][0], sum + nodes[at][1])),
        |(nodes, order)| order.iter().map(|at| nodes[*at][1]).sum::<usize>()
    );
    pair!(
        layout,
        "array of structs, of one field",
        (vec![[1u64; 16]; 200_000], vec![1u64; 200_000]),
        |(records, _)| records.iter().map(|record| record[3]).sum::<u64>(),
        |(_, field)| field.iter().sum::<u64>()
    );
    pair!(
        membership,
        "binary search, `HashSet` of 2 million",
        {
            let table = sorted(2_000_000);
            (HashSet::<u32>::from_iter(table.iter().copied()), table, random(20_000))
        },
        |(_, table, keys)| keys.iter().filter(|key| table.binary_search(key).is_ok()).count(),
        |(set, _, keys)| keys.iter().filter(|key| set.contains(key)).count()
    );
}

mod branches {
    use super::*;

    pair!(
        filter,
        "filter with a branch, without",
        (random(200_000), vec![0; 200_001]),
        |(v, out)| {
            let mut kept = 0;
            for n in v {
                if *n < 1 << 31 {
                    out[kept] = *n;
                    kept += 1
                }
            }
            kept
        },
        |(v, out)| {
            let mut kept = 0;
            for n in v {
                out[kept] = *n;
                kept += usize::from(*n < 1 << 31)
            }
            kept
        }
    );
    pair!(
        partition,
        "Lomuto partition with a branch, without",
        random(200_000),
        |v| {
            let (mut v, mut low) = (v.clone(), 0);
            for at in 0..v.len() {
                if v[at] < 1 << 31 {
                    v.swap(at, low);
                    low += 1
                }
            }
            v
        },
        |v| {
            let (mut v, mut low) = (v.clone(), 0);
            for at in 0..v.len() {
                let is_low = v[at] < 1 << 31;
                v.swap(at, low);
                low += usize::from(is_low)
            }
            v
        }
    );
    pair!(
        dispatch,
        "`dyn` calls, a table of coefficients",
        {
            let steps: [Box<dyn Fn(u32) -> u32>; 4] = [
                Box::new(|n| n.wrapping_add(3)),
                Box::new(|n| n.wrapping_mul(5)),
                Box::new(|n| n.wrapping_sub(1)),
                Box::new(|n| n.wrapping_mul(3)),
            ];
            (steps, [(1u32, 3u32), (5, 0), (1, u32::MAX), (3, 0)], random(200_000))
        },
        |(steps, _, codes)| codes.iter().fold(1, |n, code| steps[*code as usize % 4](n)),
        |(_, table, codes)| codes.iter().fold(1u32, |n, code| {
            let (a, b) = table[*code as usize % 4];
            n.wrapping_mul(a).wrapping_add(b)
        })
    );
    pair!(
        early_exit,
        "stop at a match, scan all 8",
        Vec::from_iter(random(400_000).into_iter().map(|n| n % 5)),
        |v| v
            .chunks_exact(8)
            .map(|row| row.iter().position(|n| *n == 0).unwrap_or(8) as u32)
            .sum::<u32>(),
        |v| v
            .chunks_exact(8)
            .map(|row| row
                .iter()
                .rev()
                .fold(1u32, |bits, n| bits << 1 | u32::from(*n == 0))
                .trailing_zeros())
            .sum::<u32>()
    );
}

mod system_calls {
    use std::fs::File;
    use std::io::{BufWriter, Read, Write};

    use super::*;

    pair!(
        write,
        "unbuffered, buffered writes",
        File::create("/dev/null").unwrap(),
        |file| (0..200).for_each(|_| file.write_all(&[b'x'; 40]).unwrap()),
        |file| {
            let mut out = BufWriter::new(&*file);
            (0..200).for_each(|_| out.write_all(&[b'x'; 40]).unwrap())
        }
    );
    pair!(
        gather,
        "three writes, joined first",
        (File::create("/dev/null").unwrap(), vec![b'x'; 2000]),
        |(file, part)| (0..3).for_each(|_| file.write_all(part).unwrap()),
        |(file, part)| file.write_all(&part.repeat(3)).unwrap()
    );
    pair!(
        read,
        "reads of 512 bytes, of 64 KiB",
        (File::open("/dev/zero").unwrap(), vec![0; 1 << 16]),
        |(file, buffer)| buffer.chunks_mut(512).for_each(|chunk| file.read_exact(chunk).unwrap()),
        |(file, buffer)| file.read_exact(buffer).unwrap()
    );
    pair!(
        size,
        "open and `fstat`, `stat`",
        std::env::current_exe().unwrap(),
        |path| File::open(path).unwrap().metadata().unwrap().len(),
        |path| path.metadata().unwrap().len()
    );
    pair!(
        zeroing,
        "fresh zeroed 40 MB, refilled",
        vec![1u8; 40 << 20],
        |_| {
            let mut fresh = black_box(vec![0u8; 40 << 20]);
            fresh.iter_mut().step_by(4096).for_each(|byte| *byte = 1);
            black_box(&fresh);
        },
        |kept| {
            black_box(&mut *kept).fill(0);
            kept.iter_mut().step_by(4096).for_each(|byte| *byte = 1)
        }
    );
}

stillwatch::main!();
