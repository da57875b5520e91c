package dev.opaline.stm.matrix;

import dev.opaline.stm.TArray;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.TDouble;
import dev.opaline.stm.TInt;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TLongArray;
import dev.opaline.stm.TRef;
import java.util.Arrays;
import java.util.List;

/** The refs of the matrix. Each change gives another result before a write than after it. */
final class RefKinds {
  private RefKinds() {}

  static List<Kind<?>> all() {
    return List.of(ref(), longs(), ints(), doubles(), booleans(), array(), longArray(), counter());
  }

  private static Kind<TRef<Integer>> ref() {
    return new Kind<TRef<Integer>>("TRef", () -> new TRef<>(1), TRef::get)
        .change("rewrite", x -> x.set(x.get() * 10))
        .call("get", TRef::get)
        .call("getForUpdate", TRef::getForUpdate)
        .run("set", x -> x.set(2))
        .call("getAndSet", x -> x.getAndSet(2))
        .call("compareAndSet", x -> x.compareAndSet(1, 2))
        .call("update", x -> x.update(n -> n + 2));
  }

  private static Kind<TLong> longs() {
    return new Kind<>("TLong", () -> new TLong(1), TLong::get)
        .change("rewrite", x -> x.set(x.get() * 10))
        .change("add", x -> x.add(100))
        .call("get", TLong::get)
        .call("getForUpdate", TLong::getForUpdate)
        .run("set", x -> x.set(2))
        .run("add", x -> x.add(2))
        .call("getAndSet", x -> x.getAndSet(2))
        .call("compareAndSet", x -> x.compareAndSet(1, 2))
        .call("update", x -> x.update(n -> n + 2));
  }

  private static Kind<TInt> ints() {
    return new Kind<>("TInt", () -> new TInt(1), TInt::get)
        .change("rewrite", x -> x.set(x.get() * 10))
        .change("add", x -> x.add(100))
        .call("get", TInt::get)
        .call("getForUpdate", TInt::getForUpdate)
        .run("set", x -> x.set(2))
        .run("add", x -> x.add(2))
        .call("getAndSet", x -> x.getAndSet(2))
        .call("compareAndSet", x -> x.compareAndSet(1, 2))
        .call("update", x -> x.update(n -> n + 2));
  }

  private static Kind<TDouble> doubles() {
    return new Kind<>("TDouble", () -> new TDouble(1), TDouble::get)
        .change("rewrite", x -> x.set(x.get() * 10))
        .change("add", x -> x.add(100))
        .call("get", TDouble::get)
        .call("getForUpdate", TDouble::getForUpdate)
        .run("set", x -> x.set(2))
        .run("add", x -> x.add(2))
        .call("getAndSet", x -> x.getAndSet(2))
        .call("compareAndSet", x -> x.compareAndSet(1, 2))
        .call("update", x -> x.update(n -> n + 2));
  }

  private static Kind<TBoolean> booleans() {
    return new Kind<>("TBoolean", TBoolean::new, TBoolean::get)
        .change("rewrite", x -> x.set(!x.get()))
        .call("get", TBoolean::get)
        .call("getForUpdate", TBoolean::getForUpdate)
        .run("set", x -> x.set(true))
        .call("getAndSet", x -> x.getAndSet(true))
        .call("compareAndSet", x -> x.compareAndSet(false, true));
  }

  private static Kind<TArray<Integer>> array() {
    return new Kind<TArray<Integer>>("TArray", () -> new TArray<>(2, i -> 1), x -> x.get(0))
        .change("rewrite", x -> x.set(1, x.update(0, n -> n * 10)))
        .call("get", x -> x.get(0))
        .call("getForUpdate", x -> x.getForUpdate(0))
        .run("set", x -> x.set(0, 2))
        .call("getAndSet", x -> x.getAndSet(0, 2))
        .call("compareAndSet", x -> x.compareAndSet(0, 1, 2))
        .call("update", x -> x.update(0, n -> n + 2))
        .call("toList", TArray::toList);
  }

  private static Kind<TLongArray> longArray() {
    return new Kind<>("TLongArray", () -> new TLongArray(new long[] {1, 1}), x -> x.get(0))
        .change("rewrite", x -> x.set(1, x.update(0, n -> n * 10)))
        .call("get", x -> x.get(0))
        .call("getForUpdate", x -> x.getForUpdate(0))
        .run("set", x -> x.set(0, 2))
        .run("add", x -> x.add(0, 2))
        .call("getAndSet", x -> x.getAndSet(0, 2))
        .call("compareAndSet", x -> x.compareAndSet(0, 1, 2))
        .call("update", x -> x.update(0, n -> n + 2))
        .call("toArray", x -> Arrays.toString(x.toArray()));
  }

  private static Kind<TCounter> counter() {
    return new Kind<>("TCounter", () -> new TCounter(1), TCounter::sum)
        .change("rewrite", x -> x.add(x.sum() * 10))
        .run("add", x -> x.add(2))
        .call("sum", TCounter::sum);
  }
}
