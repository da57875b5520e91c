package dev.opaline.stm.weaver;

import static dev.opaline.stm.weaver.Project.RACE;
import static dev.opaline.stm.weaver.Project.UNDO;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Valid code in its less usual shapes keeps working, and takes part in transactions. */
class ShapesTest {
  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  private Object woven(String source) throws Exception {
    project.compile(17, source).weave();
    assertThat(project.weave()).as("classes woven a second time").isZero();
    return project.run();
  }

  @ParameterizedTest
  @ValueSource(ints = {8, 17})
  void anAdditionOutsideABlockIsOneStepInEveryShape(int release) throws Exception {
    project
        .compile(
            release,
            """
        @Transactional class App {
          private int a, b, c; private long d, e; private static int f; private static long g;
          class In {
            long step(int two) { a++; --b; c += two; d++; e -= two; f++; g += 3; return 0; }
          }
          int next; long total;
          final Set<Integer> seen = java.util.concurrent.ConcurrentHashMap.newKeySet();
          %s
          static Object run() {
            App app = new App(); In in = app.new In();
            race(() -> { in.step(2); app.seen.add(app.next++); app.total = app.total + 1; });
            return Arrays.asList(app.a, app.b, app.c, app.d, app.e, f, g, app.seen.size(), app.total).toString();
          }
        }
        """
                .formatted(RACE))
        .weave();
    assertThat(project.run())
        .isEqualTo("[200000, -200000, 400000, 200000, -400000, 200000, 600000, 200000, 200000]");
  }

  @Test
  void aValueOfAPrivateTypeCanBePassedOn() throws Exception {
    Project.javac(
        "-cp",
        Project.pathOf(),
        "-d",
        project.classes,
        project.write(
            "Api.java",
            "package lib;"
                + Project.IMPORTS
                + """
            @Transactional public class Api {
              public Inner one = new Inner(1); public Inner[] all = {new Inner(2)}; public Inner[][] grid = {all};
              public static int of(Inner inner) { return inner.n; } public static int of(Inner[] all) { return all.length; }
            }
            class Inner { final int n; Inner(int n) { this.n = n; } }
            """));
    assertThat(
            woven(
                """
            class App { %s
              static Object run() {
                lib.Api api = new lib.Api();
                undo(() -> api.all[0] = api.one);
                int before = lib.Api.of(api.all[0]);
                return before + " " + atomic(() -> { api.all[0] = api.one; api.one = null; return lib.Api.of(api.all[0]) + " " + lib.Api.of(api.grid[0]); });
              }
            }
            """
                    .formatted(UNDO)))
        .isEqualTo("2 1 1");
  }

  @Test
  void aNullOfAnAbsentClassIsNoError() throws Exception {
    project
        .compile(
            17,
            """
        class Gone {}
        @Transactional class Box implements Cloneable {
          Gone extra; static Gone shared; int n;
          @Atomic Gone keep(Gone given) { extra = given; shared = given; n++; return extra; }
          Box copy() throws Exception { return (Box) super.clone(); }
        }
        class App {
          static Object run() throws Exception {
            requireWoven(Box.class);
            Box box = new Box();
            return (box.keep(null) == null) + " " + (box.extra == Box.shared) + " " + box.copy().n;
          }
        }
        """)
        .weave();
    Files.delete(project.classes.resolve("Gone.class"));
    assertThat(project.run()).isEqualTo("true true 1");
  }

  @Test
  void aLargeTableAndALongMethodStillFit() throws Exception {
    assertThat(
            woven(
                """
            @Transactional class App {
              static final int[][] TABLE = { %s };
              int n = 1;
              void busy() { %s }
              %s
              static Object run() {
                App app = new App();
                undo(() -> { TABLE[2999][1] = 0; app.busy(); });
                return TABLE.length + " " + TABLE[2999][1] + " " + app.n;
              }
            }
            """
                    .formatted("{1, 7},".repeat(3_000), "n = -n;".repeat(4_501), UNDO)))
        .isEqualTo("3000 7 1");
    assertThat(project.warnings).isEmpty();
  }

  @Test
  void anInitializerMayWaitForAThreadThatWritesAnInstanceField() throws Exception {
    assertThat(
            woven(
                """
            @Transactional class Job implements Runnable {
              int done; String note;
              static final Job FIRST = new Job();
              static { Thread worker = new Thread(FIRST); worker.setDaemon(true); worker.start(); try { worker.join(30_000); } catch (InterruptedException e) {} }
              static final String SEEN = FIRST.done + FIRST.note;
              public void run() { done++; finish(); }
              @Atomic void finish() { note = " done"; }
            }
            class App { static Object run() { return Job.SEEN; } }
            """))
        .isEqualTo("1 done");
  }

  @Test
  void aFailureInAConstructorLeavesNothingBehind() throws Exception {
    assertThat(
            woven(
                """
            class Plain { Plain(int n) { if (n == 0) throw new IllegalStateException(); } }
            @Transactional class Base extends Plain { int[] cells; Base(int n, int[] cells) { super(n); this.cells = cells; if (n == 1) throw new IllegalStateException(); } }
            @Transactional class Box extends Base {
              int n;
              Box(int n) { super(6 / (n - 2) * 0 + n, new int[1]); fill(); }
              void fill() { n = 4; cells[0] = 5; }
            }
            class App { %s
              static Object run() {
                String seen = "";
                for (int way = 0; way < 3; way++) {
                  int failing = way;
                  List<Box> kept = new ArrayList<>();
                  undo(() -> {
                    try { new Box(failing); throw new AssertionError(); } catch (RuntimeException expected) {}
                    Box box = new Box(3);
                    kept.add(box);
                    box.n = 8;
                    box.cells[0] = 9;
                  });
                  seen += kept.get(0).n + "" + kept.get(0).cells[0] + " ";
                }
                return seen;
              }
            }
            """
                    .formatted(UNDO)))
        .isEqualTo("45 45 45 ");
  }

  @Test
  void anInitializerThatUsesARefInAnyWayIsNotUndone() throws Exception {
    assertThat(
            woven(
                """
            class Shared { static final dev.opaline.stm.TLong COUNT = new dev.opaline.stm.TLong(); static final Runnable STEP = () -> COUNT.add(10); }
            class Direct { static { Shared.COUNT.add(1); } }
            class Hidden { static { Shared.STEP.run(); } }
            class Failing { static { Shared.STEP.run(); Integer.parseInt(""); } }
            class App { %s
              static Object run() {
                undo(() -> {
                  new Direct(); new Hidden();
                  try { new Failing(); } catch (ExceptionInInitializerError expected) { Shared.COUNT.add(100); }
                });
                return Shared.COUNT.get();
              }
            }
            """
                    .formatted(UNDO)))
        .isEqualTo(21L);
  }

  @Test
  void aClassThatOnlyHasItsInitializerHookedRunsWithoutTheLibrary() throws Exception {
    project.compile(
        17,
        """
        class Other { static String name() { return "fine"; } }
        class App { static final String NAME = Other.name(); public static void main(String[] args) { System.out.println(NAME); } }
        """);
    assertThat(project.weave()).isOne();
    assertThat(project.java("-cp", project.classes, "App")).isEqualTo(new Project.Run(0, "fine"));
  }

  @Test
  void aCallerThatGetsAnArrayThroughASupertypeIsWoven() throws Exception {
    project.compile(
        17,
        """
        interface Hand { int[] cards(); }
        @Transactional class Deck implements Hand, java.util.function.Supplier<int[]> {
          int[] cards = {1, 2};
          public int[] cards() { return cards; }
          public int[] get() { return cards; }
        }
        class ByInterface { static void clear(Hand hand) { hand.cards()[0] = 0; } }
        class BySupplier { static void clear(java.util.function.Supplier<int[]> hand) { hand.get()[1] = 0; } }
        class Bystander { static void clear(java.util.function.Supplier<long[]> other) { other.get()[0] = 0; } }
        class App { %s
          static Object run() { Deck deck = new Deck(); undo(() -> { ByInterface.clear(deck); BySupplier.clear(deck); }); return Arrays.toString(deck.cards); }
        }
        """
            .formatted(UNDO));
    byte[] bystander = project.bytesOf("Bystander");
    project.weave();
    assertThat(project.run()).isEqualTo("[1, 2]");
    assertThat(project.bytesOf("Bystander")).isEqualTo(bystander);
    assertThat(project.warnings).isEmpty();
  }
}
