package dev.opaline.stm.spring.boot.shop;

import org.springframework.data.jpa.repository.JpaRepository;

public interface Items extends JpaRepository<Item, Integer> {}
