package dev.opaline.stm.system;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final String ENGINE = "dev.opaline.stm.engine";

  private static final JavaClasses LIBRARY =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .importPackages("dev.opaline.stm");

  /** The engine's classes, from the lowest layer up, as docs/design.md lists them. */
  private static final List<Set<String>> LAYERS =
      Stream.of(
              """
              Absence Arguments Backoff Cell Clock Commit Descriptor Descriptors Handles Headroom LockWord
              LoneRead LoneWrite LongCell Padded PlainReads ReadSet RedoLog RefCell Signal Slots UndoTrail
              OpenSnapshot PairCell RecentArrays SlotCell SlotIndex Value Write WriteMarks
              Note Recorder Recording Topic Durability DurableLog Stored
              """,
              """
              BlockRunner Call CaptureMode Captures CellQueue Claim ClaimQueue Cleanup Events Mutex Names
              OldValues Patience Places Releases Request RetrySet SavedPairs Shortage Sleeper Snapshot Supply
              Suspension Taker TakerLine Transaction WaitGraph WaitLimit WaitLimits Waiter Watch LateWrites
              StoredAccess
              """,
              """
              AllocationLog CellGroup FallbackLock HashCell HashCells HashIndex HeldCells
              Irrevocability NewArrays ObjectCell Ownership ReadHabits Stamp StripedSum Subtask UpgradeHabit
              Alarms Outlet Dispatcher StandIn
              """)
          .map(names -> Set.of(names.strip().split("\\s+")))
          .toList();

  private static boolean isOfEngine(JavaClass type) {
    return type.getPackageName().equals(ENGINE) && !type.getName().endsWith("package-info");
  }

  private static String outermost(JavaClass type) {
    return type.getName().substring(ENGINE.length() + 1).replaceAll("\\$.*", "");
  }

  private static int layerOf(JavaClass type) {
    return IntStream.range(0, LAYERS.size())
        .filter(layer -> LAYERS.get(layer).contains(outermost(type)))
        .findFirst()
        .orElseThrow(() -> new AssertionError(type.getName() + " is in no layer"));
  }

  private static Stream<JavaClass> engine() {
    return LIBRARY.stream().filter(ArchitectureTest::isOfEngine);
  }

  @Test
  void packagesFormNoCycle() {
    assertThat(LIBRARY.stream().map(type -> type.getPackageName()).distinct())
        .contains(
            "dev.opaline.stm",
            "dev.opaline.stm.sync",
            "dev.opaline.stm.io.store",
            "dev.opaline.stm.weaver");

    slices().matching("dev.opaline.(**)").should().beFreeOfCycles().check(LIBRARY);
  }

  @Test
  void noCycleHasMoreThanFifteenClasses() {
    Map<String, Set<String>> uses = new HashMap<>();
    for (JavaClass type : LIBRARY) {
      Set<String> used = uses.computeIfAbsent(topLevel(type), name -> new HashSet<>());
      type.getDirectDependenciesFromSelf()
          .forEach(use -> used.add(topLevel(use.getTargetClass().getBaseComponentType())));
    }
    Map<String, Set<String>> reaches = new HashMap<>();
    uses.keySet()
        .forEach(
            name -> reach(name, uses, reaches.computeIfAbsent(name, absent -> new HashSet<>())));

    Set<List<String>> cycles = new HashSet<>();
    reaches.forEach(
        (name, reached) ->
            cycles.add(
                reached.stream()
                    .filter(other -> reaches.get(other).contains(name))
                    .sorted()
                    .toList()));
    assertThat(cycles)
        .anyMatch(cycle -> cycle.size() > 1)
        .allSatisfy(cycle -> assertThat(cycle).hasSizeLessThanOrEqualTo(15));
  }

  private static String topLevel(JavaClass type) {
    return type.getName().replaceAll("\\$.*", "");
  }

  private static void reach(String name, Map<String, Set<String>> uses, Set<String> reached) {
    if (uses.containsKey(name) && reached.add(name)) {
      uses.get(name).forEach(used -> reach(used, uses, reached));
    }
  }

  @Test
  void theEngineKnowsNoOtherPackage() {
    noClasses()
        .that()
        .resideInAPackage(ENGINE)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("dev.opaline.stm", "dev.opaline.stm.woven", "dev.opaline.stm.graph")
        .check(LIBRARY);
  }

  @Test
  void noClassOfTheEngineKnowsAHigherLayer() {
    assertThat(engine().map(ArchitectureTest::outermost).distinct())
        .containsExactlyInAnyOrderElementsOf(LAYERS.stream().flatMap(Set::stream).toList());

    assertThat(
            engine()
                .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
                .filter(use -> isOfEngine(use.getTargetClass().getBaseComponentType()))
                .filter(
                    use ->
                        layerOf(use.getTargetClass().getBaseComponentType())
                            > layerOf(use.getOriginClass()))
                .map(Dependency::getDescription))
        .isEmpty();
  }

  /**
   * The weaver's {@code JdkCalls} takes them all to only read their arrays, but for {@code
   * toArray}.
   */
  @Test
  void theWeaverKnowsEveryPublicMethodWithAnArray() {
    assertThat(
            LIBRARY.stream()
                .filter(
                    type ->
                        type.getPackageName()
                            .matches("dev.opaline.stm(.collections|.sync|.io|.jdbc)?"))
                .filter(type -> type.getModifiers().contains(JavaModifier.PUBLIC))
                .flatMap(type -> type.getCodeUnits().stream())
                .filter(code -> code.getModifiers().contains(JavaModifier.PUBLIC))
                .filter(
                    code ->
                        code.getDescriptor().contains("[")
                            && !code.getName().matches("toArray|values"))
                .map(code -> code.getOwner().getSimpleName() + "." + code.getName()))
        .containsExactlyInAnyOrder(
            "Feed.of", "Stm.requireWoven", "TFileSystem.open", "TList.<init>", "TLongArray.<init>");
  }

  @Test
  void noClassIsLoadedByName() {
    noClasses()
        .that()
        .resideInAnyPackage(ENGINE, "dev.opaline.stm", "dev.opaline.stm.runtime")
        .should()
        .callMethod(Class.class, "forName", String.class)
        .orShould()
        .callMethod(Class.class, "forName", String.class, boolean.class, ClassLoader.class)
        .check(LIBRARY);
  }

  @Test
  void onlyTheCommitTakesAVersionAndPublishes() {
    assertThat(callersOf("LockWord", "unlock")).containsExactly("Commit");
    assertThat(callersOf("Write", "store")).containsExactly("Commit");
    // The queue takes the lock bit to change the guard bit, and nothing else.
    assertThat(callersOf("LockWord", "tryLock")).containsExactlyInAnyOrder("Commit", "ClaimQueue");
  }

  private static List<String> callersOf(String owner, String method) {
    return LIBRARY.get(ENGINE + "." + owner).getMethodCallsToSelf().stream()
        .filter(call -> call.getName().equals(method))
        .map(call -> outermost(call.getOriginOwner()))
        .distinct()
        .toList();
  }

  @Test
  void stateIsPrivateUnlessAStackOverflowNeedsOtherwise() {
    Set<JavaModifier> safe = Set.of(JavaModifier.PRIVATE, JavaModifier.FINAL);

    assertThat(
            engine()
                .flatMap(type -> type.getFields().stream())
                .filter(field -> Collections.disjoint(field.getModifiers(), safe))
                .map(field -> field.getFullName().substring(ENGINE.length() + 1))
                // These are entries of structures, or events, and have no behaviour to speak of.
                .filter(name -> !name.matches("(Write|Claim|Taker|TakerLine|Events\\$Base)\\..*")))
        .containsExactlyInAnyOrder(
            "Cell.word",
            "Cell.metadata",
            "LongCell.bits",
            "RefCell.ref",
            "PairCell.key",
            "Value.bits",
            "Value.ref",
            "Commit$Committer.recording",
            "Recording.tickets",
            "Recorder$Ticket.version",
            "Descriptor.phase");
  }
}
