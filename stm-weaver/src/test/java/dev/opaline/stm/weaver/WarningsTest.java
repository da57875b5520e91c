package dev.opaline.stm.weaver;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the weaver says of code that would be outside a transaction unnoticed. */
class WarningsTest {
  private Project project;

  @BeforeEach
  void open(@TempDir Path folder) {
    project = new Project(folder);
  }

  private void assertWarnings(String... patterns) {
    assertThat(project.warnings)
        .zipSatisfy(List.of(patterns), (warning, pattern) -> assertThat(warning).matches(pattern));
  }

  @Test
  void warningsNameTheReplacement() throws Exception {
    project.compile(
        17,
        """
        @Transactional class A {
          final List<String> names = new ArrayList<>();
          HashMap<String, String> index;
          StringBuilder log;
          List<String> fixed = List.of();
          @NotTransactional StringBuilder meant;
          @Atomic void print() { System.out.println(); }
          @Atomic void save() throws IOException { java.nio.file.Files.delete(java.nio.file.Path.of("x")); }
          @Atomic void later() { afterCommit(() -> System.out.println()); }
          @Atomic void once() { becomeIrrevocable(); System.out.println(); }
        }
        class B extends A { int forgotten; }
        @Transactional interface C {}
        @Transactional class D extends ArrayList<String> {}
        """);
    project.weave();
    assertThat(project.warnings)
        .zipSatisfy(
            List.of(
                "A.names .*ArrayList.*TList.*",
                "A.index .*TMap.*",
                "A.log .*a String,.*",
                "A.print .*System.out.*TOutput.*",
                "A.save .*TFileSystem.*",
                "B.forgotten .*@Transactional.*",
                "C is an interface.*",
                "D extends .*TList"),
            (warning, pattern) -> assertThat(warning).matches(pattern));
  }

  @Test
  void codeThatWouldMissABlocksWritesDrawsAWarning() throws Exception {
    project.compile(
        17,
        """
    class Util { static void clear(int[] a) { a[0] = 0; } static int size(int[] a) { return a.length; } }
    class Base implements Cloneable { public Object clone() throws CloneNotSupportedException { return super.clone(); } }
    @Transactional class Deck extends Base { int[] cards; int reset() { Util.clear(cards); return Util.size(cards); } }
    class Marked extends Deck { Marked() { reset(); } }
    """);
    assertThat(project.weave()).isEqualTo(2);
    assertThat(project.warnings)
        .satisfiesExactlyInAnyOrder(
            text -> assertThat(text).startsWith("Deck.clone comes from Base"),
            text ->
                assertThat(text)
                    .startsWith("Deck.reset may hand a transactional array to Util.clear"));
    assertThat(project.weave()).isZero();
  }

  @Test
  void aFieldThatMayHoldAJdkCollectionIsNamedByItsType() throws Exception {
    project
        .compile(
            17,
            """
        @Transactional class A {
          private final Map<String, String> given;
          private Set<String> made = make();
          Deque<String> open;
          private final List<String> copied;
          private Collection<String> none = Collections.emptyList();
          A(Map<String, String> map, List<String> list) { given = map; copied = list == null ? null : List.copyOf(list); }
          static Set<String> make() { return new HashSet<>(); }
        }
        """)
        .weave();
    assertWarnings("A.given is a java.util.Map.*TMap.*", "A.made .*TSet.*", "A.open .*TDeque.*");
  }

  @Test
  void lambdasAreCheckedInAProjectThatUsesOnlyRefs() throws Exception {
    project.compile(
        17,
        """
        class A {
          final List<String> log = new ArrayList<>();
          @NotTransactional final StringBuilder meant = new StringBuilder();
          void print() { atomic(() -> System.out.println()); }
          void field() { dev.opaline.stm.Transactor.named("t").atomic(() -> log.add("")); }
          void local() { Map<String, String> map = new HashMap<>(); orElse(() -> 1, () -> map.put("", "").length()); }
          void given(java.util.concurrent.atomic.AtomicInteger n) { new dev.opaline.stm.ElidedLock().run(() -> n.incrementAndGet()); }
          void each(List<String> all) { Set<String> seen = new TreeSet<>(); readOnly(() -> all.forEach(seen::add)); }
          void sql(java.sql.Statement s) throws Exception { atomic(() -> s.execute("")); }

          void own() { atomic(() -> { List<String> fresh = new ArrayList<>(); fresh.add(log.get(0)); meant.append(1); }); }
          void unknown(List<String> maybeOurs) { atomic(() -> maybeOurs.add("")); }
          void once() { locking(() -> log.add("")); irrevocable(() -> System.out.println()); snapshot(() -> log.add("")); }
          void async(ArrayDeque<Runnable> tasks) { atomicAsync(tasks::add, () -> outside(() -> log.add(""))); }
          void later() { atomic(() -> afterCommit(() -> log.add(""))); }
          void pooled(javax.sql.DataSource db) throws Exception { atomic(() -> db.getConnection().createStatement().execute("")); }
        }
        """);
    assertThat(project.weave()).isZero();
    assertWarnings(
        "A.print passes a block to atomic .*System.out.*",
        "A.field .*ArrayList.*TList.*",
        "A.local .*orElse.*HashMap.*",
        "A.given .*AtomicInteger.*a ref.*",
        "A.each .*TreeSet.*",
        "A.sql .*TDataSource");
  }

  @Test
  void whatWouldDoNothingOrHangSaysWhy() throws Exception {
    project
        .compile(
            17,
            """
        class Util { static Object first(Object array) { return ((int[]) array)[0]; } }
        @Transactional class A { int[] cells; @Atomic synchronized void take() { await(cells != null); } Object first() { return Util.first(cells); } }
        """)
        .weave("java.util.*", "Util2");
    assertWarnings(
        "A.take is @Atomic and synchronized.*",
        "A.first may hand .* to Util.first.*",
        "the pattern 'java.util.\\*' includes nothing.*JDK.*",
        "the pattern 'Util2' includes nothing.*");
  }

  @Test
  void anInterfaceFromElsewhereThatHandsOutAnArrayIsNamed() throws Exception {
    project.compile(
        17,
        "interface Hand { int[] cards(); } @Transactional class Deck implements Hand { int[] cards; public int[] cards() { return cards; } }");
    Path other = Files.createDirectory(project.root.resolve("other"));
    Files.move(project.classes.resolve("Hand.class"), other.resolve("Hand.class"));
    ClassFolder.weave(project.classes, List.of(other), List.of(), project.warnings::add);
    assertWarnings(
        "Deck.cards may hand a transactional array through Hand to code in another jar.*");
  }
}
