import dev.opaline.stm.Stm;
import java.io.*;
import java.util.*;
import java.util.concurrent.Callable;
import java.util.function.*;
import java.util.stream.*;

/** Prints what each case returns or throws, outside a block and inside one. In Java 8. */
public class Programs {
  private boolean z;
  private byte b;
  private char c = 'a';
  private short s;
  private int i;
  private long j;
  private float f;
  private double d;
  private String text = "";
  private Integer boxed = 0;
  private volatile int flag;
  private static int count;
  private static long wide;

  private final int[] ints = {5, 3, 9, 1, 7};
  private final double[][] grid = {{1, 2}, {3}};
  private String[] words = {"b", "c", "a"};
  private byte[] bytes = new byte[4];
  private boolean[] flags = new boolean[2];
  private char[] chars = "cat".toCharArray();
  private int[] none;
  private Programs nobody;

  class Inner {
    Object steps(int by) {
      return Arrays.asList(i++, ++i, i += by, i -= by, j--, j += by, count++, wide -= by, b += 200, c++,
          s >>>= 1, f *= 2, d -= 0.5, z ^= true, text += by, boxed++, flag++);
    }
  }

  enum Way { UP, DOWN { int sign() { return -1; } }; int uses; int sign() { return ++uses; } }

  interface Shape { int[] SIDES = {3, 4}; default int sides() { return SIDES[1]; } }

  static class Node implements Cloneable, Serializable, Shape {
    int key;
    Node left, right;
    transient int cached;

    Node(int key) { this(key, key < 0 ? null : "ok"); }

    Node(int key, String check) { this.key = key + check.length() - 2; }

    Node add(int added) {
      if (added < key) left = left == null ? new Node(added) : left.add(added);
      else right = right == null ? new Node(added) : right.add(added);
      return this;
    }

    public Node clone() throws CloneNotSupportedException { return (Node) super.clone(); }

    private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
      in.defaultReadObject();
      cached = key * 2;
    }

    public String toString() { return "(" + left + " " + key + "/" + cached + " " + right + ")"; }
  }

  static class Leaf extends Node {
    int key = 9;

    Leaf(boolean fails) { super(fails ? -1 : 1); key += super.key; }
  }

  static class Stack extends AbstractList<Integer> {
    private int[] items = new int[1];
    private int size;

    public Integer get(int index) { return items[index]; }

    public int size() { return size; }

    public boolean add(Integer item) {
      modCount++;
      if (size == items.length) items = Arrays.copyOf(items, 2 * size);
      items[size++] = item;
      return true;
    }
  }

  static class Broken { static int value = 1 / wide(); }

  static int wide() { return 0; }

  static Object copyOf(Object object) throws Exception {
    ByteArrayOutputStream stream = new ByteArrayOutputStream();
    new ObjectOutputStream(stream).writeObject(object);
    return new ObjectInputStream(new ByteArrayInputStream(stream.toByteArray())).readObject();
  }

  int next() { return i += 2; }

  int guarded() {
    try {
      try { i++; return ints[i + 7]; } finally { i *= 10; }
    } catch (ArrayIndexOutOfBoundsException e) {
      synchronized (this) { return i++; }
    }
  }

  List<Callable<Object>> cases() {
    return Arrays.<Callable<Object>>asList(
        () -> new Inner().steps(3),
        () -> Arrays.asList(i++ + i++, i += next(), i = i++, i -= i, j += i, j++ - --j),
        () -> { i = Integer.MAX_VALUE; i++; j = Long.MIN_VALUE; j -= Integer.MIN_VALUE; i -= Integer.MIN_VALUE; return i + " " + j; },
        () -> { int by = 2; i += by++; i += (by = 7); int old = i; i = old + by; return i + " " + by + " " + old; },
        () -> { Programs p = this; p.i += (p = new Programs()).i + 1; return i + " " + p.i; },
        () -> { f = Float.NaN; d = -0.0; return Arrays.asList(f != f, 1 / d, Float.floatToRawIntBits(f)); },
        () -> nobody.i++,
        () -> nobody.i += 1 / i,
        () -> nobody.text = "x",
        () -> boxed = null,
        () -> { boxed = null; return boxed++; },
        () -> ints[i++] = i++,
        () -> ints[next()] += ints[next()] + i,
        () -> ints[5],
        () -> ints[-1] = 1 / i,
        () -> ints[-1] = 1,
        () -> none[0],
        () -> none[0] = 1,
        () -> grid[1][1]++,
        () -> { grid[0][1] /= 0; grid[1] = grid[0]; return Arrays.deepToString(grid); },
        () -> ((Object[]) words)[0] = 1,
        () -> { bytes[0] = (byte) 200; bytes[1] -= 3; flags[1] |= true; chars[0] -= 32; return Arrays.toString(bytes) + flags[1] + new String(chars); },
        () -> { Arrays.sort(words); Arrays.sort(ints, 1, 4); return String.join("", words) + Arrays.toString(ints); },
        () -> { Arrays.sort(ints, 3, 2); return 0; },
        () -> { Arrays.fill(ints, 2, 9, 0); return 0; },
        () -> { System.arraycopy(ints, 0, ints, 1, 4); return Arrays.stream(ints).boxed().collect(Collectors.toList()); },
        () -> { System.arraycopy(ints, 3, ints, 0, 3); return 0; },
        () -> { System.arraycopy(ints, 0, words, 0, 1); return 0; },
        () -> Arrays.copyOfRange(ints, 6, 7),
        () -> Arrays.copyOf(ints, -1),
        () -> Arrays.binarySearch(words, 1),
        () -> { ints[0] = 0; return Objects.deepEquals(ints, new int[] {0, 3, 9, 1, 7}) + " " + Objects.deepEquals(text, ""); },
        () -> { int[] copy = ints.clone(); copy[0]++; return copy[0] + " " + ints[0] + " " + copy.length; },
        () -> new int[i - 1],
        () -> { long[][][] cube = new long[2][2][]; cube[1][1] = new long[] {4}; return Arrays.deepToString(cube); },
        () -> { String[] parts = "a,b".split(","); parts[0] = parts[1]; return String.format("%s%s", (Object[]) parts); },
        () -> { Way[] ways = Way.values(); Arrays.sort(ways, Collections.reverseOrder()); return ways[0] + " " + Way.values()[0].sign(); },
        () -> { switch (Way.DOWN) { case DOWN: return Way.DOWN.sign(); default: return 0; } },
        () -> new Node(5).add(2).add(8).add(3).toString(),
        () -> { Node node = new Node(1); node.key = 2; Node copy = node.clone(); copy.key++; return node + " " + copy + copy.sides(); },
        () -> copyOf(new Node(4)).toString(),
        () -> new Leaf(true),
        () -> { Leaf leaf = new Leaf(false); return leaf.key + " " + ((Node) leaf).key; },
        () -> { Stack stack = new Stack(); for (int k = 0; k < 5; k++) stack.add(k); return stack.toString() + stack.indexOf(3); },
        () -> { Stack stack = new Stack(); stack.add(1); return stack.get(4); },
        () -> guarded(),
        () -> { try { return Broken.value; } catch (LinkageError e) { return e.getClass(); } },
        () -> { Function<int[], String> show = (Function<int[], String> & Serializable) Arrays::toString; ints[0] = 8; return ((Function<int[], String>) copyOf(show)).apply(ints); },
        () -> { Supplier<Integer> read = () -> i; i = 4; return read.get() + IntStream.range(0, 3).map(k -> ints[k]++).sum(); },
        () -> (String) (Object) ints,
        () -> { try (StringReader in = new StringReader("xy")) { char[] into = new char[2]; in.read(into); return into[1]; } });
  }

  /** The JVM's words for a null pointer name instructions, which weaving replaces. */
  static String outcome(Callable<Object> action) {
    try {
      return Arrays.deepToString(new Object[] {action.call()});
    } catch (NullPointerException e) {
      return e.getClass().getName();
    } catch (Exception e) {
      return e.toString();
    }
  }

  public static void main(String[] args) {
    boolean woven = true;
    try {
      Stm.requireWoven(Programs.class, Node.class);
    } catch (IllegalStateException e) {
      woven = false;
    }
    System.out.println("woven: " + woven);
    for (int k = 0; k < 2 * new Programs().cases().size(); k++) {
      Programs fresh = new Programs();
      Callable<Object> action = fresh.cases().get(k / 2);
      String result = k % 2 == 0 ? outcome(action) : Stm.atomic(() -> outcome(action));
      System.out.println(k + ": " + result + " " + fresh.i + " " + fresh.j + Arrays.toString(fresh.ints));
    }
  }
}
