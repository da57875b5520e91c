package dev.opaline.stm.system;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses LIBRARY =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .importPackages("dev.opaline.stm");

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
  void theEngineKnowsNoOtherPackage() {
    noClasses()
        .that()
        .resideInAPackage("dev.opaline.stm.engine")
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("dev.opaline.stm", "dev.opaline.stm.woven", "dev.opaline.stm.graph")
        .check(LIBRARY);
  }
}
